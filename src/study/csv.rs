//! Tables as CSV.

use serde_json::{Map, Value};

/// One cell. Text that a spreadsheet would take for a formula gets a leading apostrophe.
fn cell(value: &Value) -> String {
    let text = match value {
        Value::Null => return String::new(),
        Value::Number(number) => return number.to_string(),
        Value::Bool(flag) => return u8::from(*flag).to_string(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let text = format!("{guard}{}", text.replace(char::is_control, " "));
    if text.contains([',', '"']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// A header and a line for each row. The columns are the first row's keys, with those of `settings` among them.
///
/// Numbers come first, because Octave's `csvread` counts commas inside quotes too.
pub fn table(rows: impl IntoIterator<Item = Value>) -> String {
    let flat = |row: Value| {
        let mut row: Map<String, Value> = serde_json::from_value(row).unwrap_or_default();
        let settings =
            row.shift_remove("settings").and_then(|settings| serde_json::from_value::<Map<_, _>>(settings).ok());
        row.extend(settings.unwrap_or_default());
        row
    };
    let rows: Vec<_> = rows.into_iter().map(flat).collect();
    let mut columns: Vec<&String> = rows.first().into_iter().flat_map(Map::keys).collect();
    let wordiness = |value: &Value| u8::from(value.is_string()) + 2 * u8::from(value.is_array() || value.is_object());
    columns.sort_by_key(|column| rows.iter().filter_map(|row| row.get(*column)).map(wordiness).max());
    let line = |cells: Vec<Value>| cells.iter().map(cell).collect::<Vec<_>>().join(",") + "\n";
    let body = rows
        .iter()
        .map(|row| line(columns.iter().map(|column| row.get(*column).cloned().unwrap_or_default()).collect()));
    [line(columns.iter().map(|column| column.as_str().into()).collect())].into_iter().chain(body).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_come_first_and_text_stays_text() {
        let row = serde_json::json!({"curve": "=1+1", "snr_db": -3.5, "settings": {"channel.file": "a,\"b\"\n", "link.tx": 2}});
        assert_eq!(table([row]), "snr_db,link.tx,curve,channel.file\n-3.5,2,'=1+1,\"a,\"\"b\"\" \"\n");
    }
}
