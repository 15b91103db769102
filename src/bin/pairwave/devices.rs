//! `pairwave devices`

use pairwave::internals::{devices, drivers};

use crate::output::{Outcome, note, print, print_json};

pub fn main(json: bool) -> Outcome {
    let ((devices, troubles), drivers) = (devices(), drivers());
    troubles.iter().for_each(|trouble| note(format_args!("warning: {trouble}")));
    if json {
        return print_json(&serde_json::json!({"drivers": drivers, "devices": devices}));
    }
    devices.iter().try_for_each(print)?;
    match (drivers.is_empty(), devices.is_empty()) {
        (true, _) => {
            print("No radio driver is built in; build pairwave with `--features hackrf` or `--features soapy`.")
        }
        (_, true) => print(format_args!("No radio was found. The drivers of this build: {}.", drivers.join(", "))),
        _ => Ok(()),
    }
}
