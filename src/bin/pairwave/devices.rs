//! `pairwave devices`

use pairwave::radio::{devices, drivers};

use crate::output::{Outcome, print, print_json, warn};

#[derive(clap::Args)]
pub struct Args {
    /// Search only so, such as driver=soapy,soapy_driver=uhd,addr=192.0.2.2
    filter: Option<String>,
}

pub fn main(args: &Args, json: bool) -> Outcome {
    let (devices, troubles) = devices(args.filter.as_deref())?;
    let drivers = drivers();
    troubles.iter().for_each(warn);
    if json {
        return print_json(&serde_json::json!({"drivers": drivers, "devices": devices}));
    }
    devices.iter().try_for_each(print)?;
    match (drivers.is_empty(), devices.is_empty()) {
        (true, _) => {
            print("No radio driver is built in; build pairwave with `--features hackrf` or `--features soapy`.")
        }
        (_, true) => {
            let more = if drivers.contains(&"soapy") {
                ""
            } else {
                " A USRP, Lime, bladeRF or Pluto needs `--features soapy`."
            };
            print(format_args!("No radio was found. The drivers of this build: {}.{more}", drivers.join(", ")))
        }
        _ => Ok(()),
    }
}
