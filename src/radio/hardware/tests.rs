use std::time::Duration;

use num_complex::Complex32;
use proptest::prelude::*;

use super::buffering::Buffering;
use super::burst::TxSetup;
use super::driver::{DriverResult, Framing, Quirks, TxStream};
use super::transmitter::DeviceTransmitter;
use crate::probe::Probe;
use crate::radio::streamer::TxStreamer;
use crate::testing::cases;

/// Pads each write with zeros to a multiple of 256 samples, as `submit_samples` of hackrf-nusb does.
struct Padding(Probe<Vec<Complex32>>);

impl TxStream for Padding {
    fn mtu(&self) -> usize {
        131_072
    }

    fn start(&mut self) -> DriverResult<()> {
        Ok(())
    }

    fn write(&mut self, channels: &[&[Complex32]], _: Framing, _: Duration) -> DriverResult<usize> {
        let count = channels[0].len().min(self.mtu());
        self.0.update(|air| {
            air.extend(&channels[0][..count]);
            air.resize(air.len().next_multiple_of(256), Complex32::ZERO);
        });
        Ok(count)
    }

    fn stop(&mut self) -> DriverResult<()> {
        Ok(())
    }
}

proptest! {
    #![proptest_config(cases(4))]
    #[test]
    fn writes_of_any_size_reach_a_padding_driver_without_a_hole(sizes in prop::collection::vec(1usize..30_000, 8..20)) {
        let air = Probe::default();
        let mut transmitter = DeviceTransmitter::new(TxSetup {
            stream: Box::new(Padding(air.clone())),
            quirks: Quirks::default(),
            channels: 1,
            buffering: Buffering::new(20e6, false),
            gain: None,
            tr_switch: None,
        }).unwrap();
        let samples = (1..=sizes.iter().sum::<usize>()).map(|k| Complex32::from(k as f32 / 1e6)).collect::<Vec<_>>();
        let mut done = 0;
        for size in sizes.iter().cycle() {
            let part = &samples[done..samples.len().min(done + size)];
            if part.is_empty() {
                break;
            }
            assert!(transmitter.write(&[part], false).unwrap());
            done = transmitter.time() as usize;
        }
        while !transmitter.drain().unwrap() {}
        let air = air.get();
        let first = air.iter().position(|sample| *sample != Complex32::ZERO).unwrap();
        prop_assert!(air[first..].starts_with(&samples));
        prop_assert_eq!(transmitter.underruns(), None);
    }
}

#[test]
#[cfg(feature = "soapy")]
fn device_strings_are_read_as_tools_print_them() {
    use super::address::Address;

    let plain = "driver=soapy,soapy_driver=uhd,serial=31A0001,type=b200";
    for typed in [
        plain,
        "driver=soapy,soapy_driver=uhd,name=,serial=31A0001,type=b200",
        " driver = SoapySDR, type='b200', name=\"\", soapy_driver=uhd, serial=\"31A0001\",",
        "driver=uhd,type=b200,serial=31A0001",
    ] {
        assert_eq!(Address::parse("key", typed).unwrap().to_string(), plain);
    }
    let labelled = Address::parse("key", "driver=lime,label='LimeSDR, USB 3.0',addr=a=b").unwrap();
    assert_eq!((labelled.get("label"), labelled.get("addr")), (Some("LimeSDR, USB 3.0"), Some("a=b")));
    assert_eq!(Address::parse("key", &labelled.to_string()).unwrap(), labelled);
    for typed in ["", "uhd", "serial=1", "driver=", "driver=uhd,b200", "driver=uhd,name=\0"] {
        assert!(Address::parse("key", typed).unwrap_err().to_string().contains("is no radio"), "{typed}");
    }
}
