//! The standard delay profiles: TDL-A to E of 3GPP TR 38.901, and EPA, EVA and ETU of 3GPP TS 36.104.

use super::limits::DELAY_SPREAD_NS;
use crate::error::{Result, refuse, within};
use crate::names;

const TABLES: [&str; 3] = [
    include_str!("profiles/tdl_38901.csv"),
    include_str!("profiles/tdl_38901_line_of_sight.csv"),
    include_str!("profiles/lte_epa_eva_etu.csv"),
];
const NAMES: [&str; 8] = ["tdl-a", "tdl-b", "tdl-c", "tdl-d", "tdl-e", "epa", "eva", "etu"];

/// One echo.
#[derive(Clone, Copy, Debug)]
pub struct Path {
    /// In seconds.
    pub delay: f64,
    /// Its share of the power.
    pub power: f64,
}

/// The scattered paths of a profile, and the share of the power in its line of sight, which has the first path's delay.
///
/// A TDL profile needs its RMS delay spread. The others have one, and may be stretched to another.
pub fn paths(profile: &str, delay_spread_ns: Option<f64>) -> Result<(Vec<Path>, f64)> {
    let name = names::choose("channel.profile", profile, NAMES.map(|name| (name, name)))?;
    let rows = TABLES.iter().flat_map(|table| table.lines()).filter_map(|line| {
        match line.trim().split(',').collect::<Vec<_>>()[..] {
            [model, tap, delay, power_db] if model.eq_ignore_ascii_case(name) => Some((
                tap == "LOS",
                Path {
                    delay: 1e-9 * delay.parse::<f64>().ok()?,
                    power: 10f64.powf(power_db.parse::<f64>().ok()? / 10.0),
                },
            )),
            _ => None,
        }
    });
    let (is_direct, paths): (Vec<bool>, Vec<Path>) = rows.unzip();
    let moment = |order: i32| paths.iter().map(|path| path.power * path.delay.powi(order)).sum::<f64>();
    let own_spread_ns = if name.starts_with("tdl") {
        1.0
    } else {
        1e9 * (moment(2) / moment(0) - (moment(1) / moment(0)).powi(2)).sqrt()
    };
    let stretch = match delay_spread_ns {
        Some(spread) => within("channel.delay_spread_ns", spread, DELAY_SPREAD_NS)? / own_spread_ns,
        None if name.starts_with("tdl") => refuse!(
            "channel.delay_spread_ns is missing, and {name} has no delays without it; add a line like `delay_spread_ns = 100`"
        ),
        None => 1.0,
    };
    let mut scattered: Vec<Path> =
        paths.iter().map(|path| Path { delay: path.delay * stretch, power: path.power / moment(0) }).collect();
    let line_of_sight = if is_direct[0] { scattered.remove(0).power } else { 0.0 };
    Ok((scattered, line_of_sight))
}
