//! Finds and opens radios.

use std::sync::Arc;

use super::address::{Address, Backend};
use super::driver::{Driver, DriverError, DriverResult};
use pairwave_core::internal::errors::refuse;
use pairwave_core::{Error, Result};

/// The Cargo features for radios that this build has.
pub fn drivers() -> Vec<&'static str> {
    Backend::ALL.into_iter().filter(|backend| backend.is_built_in()).map(Backend::name).collect()
}

/// The radios that are plugged in, each as `radio.transmit` and `radio.receive` take it, and what each driver that could
/// not search has to say. A `filter` such as `driver=soapy,addr=192.0.2.2` narrows the search.
pub fn devices(filter: Option<&str>) -> Result<(Vec<String>, Vec<String>)> {
    let any = |backend| Address { backend, arguments: Default::default() };
    let searches = match filter {
        Some(typed) => vec![Address::parse("FILTER", typed)?],
        None => Backend::ALL.into_iter().filter(|backend| backend.is_built_in()).map(any).collect(),
    };
    let mut lines = Vec::new();
    let mut troubles = Vec::new();
    for search in searches {
        match find(&search) {
            Ok(found) => lines.extend(found.into_iter().map(line)),
            Err(error) => troubles.push(format!("the driver {} cannot search: {error}", search.backend.name())),
        }
    }
    Ok((lines, troubles))
}

/// Leaves out the values that a shell would need quotes for. They are labels, and name no radio.
fn line(mut address: Address) -> String {
    let plain = |character: char| character.is_ascii_alphanumeric() || "._-:/@+".contains(character);
    address.arguments.retain(|_, value| !value.is_empty() && value.chars().all(plain));
    address.to_string()
}

fn find(address: &Address) -> DriverResult<Vec<Address>> {
    match address.backend {
        #[cfg(feature = "hackrf")]
        Backend::HackRf => super::hackrf::find(address),
        #[cfg(feature = "soapy")]
        Backend::Soapy => super::soapy::find(address),
        #[allow(unreachable_patterns, reason = "it is reached where a driver is not built in")]
        _ => Err(DriverError::unsupported()),
    }
}

/// Whether two addresses open the same radio, by the serial number of the first that each finds.
pub fn is_one_radio(a: &Address, b: &Address) -> bool {
    let serial = |address| Some(find(address).ok()?.first()?.get("serial")?.trim_start_matches('0').to_lowercase());
    serial(a).is_some_and(|first| Some(first) == serial(b))
}

/// Refuses two radios that one process cannot have open at once. The `keys` say where they were typed.
pub fn check_together([first, second]: [&str; 2], a: &Address, b: &Address) -> Result<()> {
    // SoapyPlutoSDR has one IIO context for all its devices, so the second Pluto would be the first one again.
    if a != b && a.has_module("plutosdr") && b.has_module("plutosdr") {
        refuse!(
            "{first} and {second} name two Plutos, and their driver can open only one in a process; run a command for each, or give both the same string"
        );
    }
    Ok(())
}

/// `key` says where the address was typed. `load` is the samples a second that it will transmit, summed over its channels.
#[cfg_attr(not(feature = "soapy"), allow(unused_variables))]
pub fn open(key: &str, address: &Address, load: f64) -> Result<Arc<dyn Driver>> {
    let opened: DriverResult<Arc<dyn Driver>> = match address.backend {
        #[cfg(feature = "hackrf")]
        Backend::HackRf => super::hackrf::open(address).map(|radio| Arc::new(radio) as _),
        #[cfg(feature = "soapy")]
        Backend::Soapy => super::soapy::open(address, load).map(|radio| Arc::new(radio) as _),
        #[allow(unreachable_patterns, reason = "it is reached where a driver is not built in")]
        _ => Err(DriverError::unsupported()),
    };
    opened.map_err(|error| {
        let way_out = match find(address) {
            Ok(found) if !found.is_empty() => {
                "it is there, so see whether another program has it, and whether your user may use it"
            }
            // The driver cannot even search, as when its library is missing. It says itself what to do.
            Err(trouble) if trouble.message == error.message => {
                return Error::failure(format!("{key} = \"{address}\" cannot be opened: {error}"));
            }
            _ => "no such radio was found: plug it in, close any program that has it, and see `pairwave devices`",
        };
        Error::failure(format!("{key} = \"{address}\" cannot be opened ({error}); {way_out}"))
    })
}
