use num_complex::Complex32;
use proptest::prelude::*;

use super::allocation::{Allocation, ReportId};
use super::control::{self, Control, Oldest};
use super::description::DescriptionFormat;
use super::header::ControlSize;
use super::header::{Content, Header, HeaderFault, HeaderSize};
use super::mcs::SpatialMode;
use super::plan::Plan;
use super::*;
use crate::closed_loop::plan::layout::Layout;
use crate::testing::{cases, gaussian};

fn format(scheme: &str, tx: usize, rx: usize) -> Format {
    let link = Link::builder(scheme).antennas(tx, rx).modulation(Qam::QAM16).ofdm(64, 16).active_subcarriers(52);
    Format::new(&link.build().unwrap()).unwrap()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}

/// The bytes are those of docs/frame.md, where they are worked out from the tables alone.
#[test]
fn the_worked_example_of_the_specification_is_what_is_sent() {
    let format = format("x-precoder", 1, 1);
    let header = Header { session: 0xab_cdef, sequence: 1, length: 5, is_last: true, ..Header::default() };
    let control = Control { position: Some(300), ..Control::default() }.to_bytes(&format, None);
    let header = header.to_bytes(&format, ControlSize::new(&control, None));
    assert_eq!(format.configuration_hash, 0xc4af_c45d);
    assert_eq!(hex(&header), "30 00 05 ab cd ef 00 00 01 00 0f e8 87 72 e0 ac");
    assert_eq!(hex(&control), "01 02 01 2c 10 f5 e8");
    let mut block = [0; 9];
    let blocks = blocks::Blocks::new(&format, None, 0, 5).user;
    crate::phy::coding::BlockEncoder::new().encode(&format, &blocks, b"hello", &mut block);
    assert_eq!(hex(&block), "4a e3 d0 7d 3b a3 7c b3 ae");
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn a_header_comes_back_and_a_changed_one_is_refused(
        session in 0u32..1 << 24, sequence in 0u32..1 << 24, report_tag in 0u16..512, length in 0usize..3000,
        units in 0usize..32, strength in 0usize..4, at in 0..HEADER_BYTES, change in 1u8.., own in 0..3usize,
    ) {
        let (format, own, other) = (format("svd", 1, 1), HeaderSize::ALL[own], HeaderSize::ALL[(own + 1) % 3]);
        let mcs = Mcs { mode: SpatialMode::Planned, code: None };
        let header = Header { session, sequence, report_tag, length, mcs, pilot_spacing: 32, content: Content::Pattern, is_last: true, size: own };
        let size = ControlSize { units, strength };
        let read = |header: Header| Header::from_bytes(&header.to_bytes(&format, size), &format, own);
        prop_assert_eq!(read(header), Ok((header, size)));
        prop_assert_eq!(read(Header { mcs: Mcs { code: Some(CodeRate::LOWEST), ..mcs }, ..header }), Err(HeaderFault::Invalid));
        prop_assert_eq!(read(Header { length: format.capacity + 1 + length, ..header }), Err(HeaderFault::Invalid));
        let mut bytes = header.to_bytes(&format, size);
        prop_assert_eq!(Header::from_bytes(&bytes, &format, other), Err(HeaderFault::Invalid));
        bytes[at] ^= change;
        prop_assert_eq!(Header::from_bytes(&bytes, &format, own), Err(HeaderFault::Invalid));
    }

    #[test]
    fn a_control_field_comes_back_and_fits_the_header(
        offsets in prop::array::uniform2(prop::option::of(0u64..1 << 48)), end: Option<u16>, report_bytes: u16,
        ranges in prop::option::of(prop::collection::vec((any::<u16>(), 1u16..256), 0..=control::MAX_RANGES)),
        description: Option<[u8; 8]>, digest: Option<[u8; 16]>,
        turn_end: Option<[u16; 3]>, call_sign in "[A-Z0-9/-]{0,16}",
    ) {
        let format = format("svd", 1, 1);
        let range = |(first, count): (u16, u16)| (0..count).map(move |offset| first.wrapping_add(offset));
        let has_no_data = ranges.as_ref().is_none_or(Vec::is_empty);
        let control = Control {
            is_poll: has_no_data && end.is_some(),
            turn_end: turn_end.filter(|_| has_no_data).map(|units| {
                let [recovery, turnaround, longest_turnaround] = units.map(|units| 256 * u64::from(units));
                control::TurnEnd { recovery, turnaround, longest_turnaround }
            }),
            call_sign: call_sign::CallSign::new(call_sign.as_bytes()).filter(|_| has_no_data),
            position: offsets[0].filter(|_| ranges.is_none()),
            oldest: offsets[1].map(|position| Oldest { number: position as u16, position }),
            numbers: ranges.map(|ranges| ranges.into_iter().flat_map(range).collect()),
            end,
            report_bytes: report_bytes.into(),
            is_transfer: offsets[1].is_some(),
            whole: offsets[0].zip(digest).map(|(length, digest)| control::Prefix { length, digest }),
        };
        let description = description.and_then(|bytes| DescriptionFormat::from_bytes(&bytes));
        let bytes = control.to_bytes(&format, description);
        if !bytes.is_empty() {
            prop_assert!(bytes.len() <= control::MAX_BYTES && bytes.len() == ControlSize::new(&bytes, None).bytes());
            let records = control::records(&bytes, &format).unwrap();
            let header = Header { length: control.numbers.as_ref().map_or(0, Vec::len) * format.block_bytes, ..Header::default() };
            prop_assert_eq!(Control::from_records(&records, &format, header), Some(control));
            prop_assert_eq!(control::description_in(&records), description);
        }
    }
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn a_quantised_plan_is_small_and_sends_what_the_planners_own_does(
        scheme in prop::sample::select(vec!["svd", "x-precoder", "y-precoder", "x-capacity", "auto", "bit-loading"]),
        tx in 1usize..5, rx in 1usize..4, seed: u64,
    ) {
        let format = format(scheme, tx, rx);
        let link = &format.link;
        let exact = link.planning().plan_one(&gaussian(seed, link.shape.coefficients()));
        let plan = Plan::quantised(&format, link, &exact).unwrap();
        prop_assert!(plan.bytes().len() <= Plan::max_bytes(link) && 8 * plan.bytes().len() < 4 * exact.len());
        let layout = Layout::new(&link.shape);
        let allocation = Allocation::of(&format, ReportId::from_digest(0), &plan).unwrap();
        // The frames take the same groups in another order.
        let reordered: Vec<usize> = layout.places(&allocation.values).collect();
        for (subchannel, offset) in layout.places(&exact).enumerate() {
            let beam = |values: &[f32]| -> Vec<Complex32> {
                let (subcarrier, mode) = (offset / link.shape.streams, offset % link.shape.streams);
                let fields = (0..tx).map(|antenna| layout.beam_fields(&link.shape, subcarrier, mode, antenna));
                fields.map(|[re, im]| Complex32::new(values[re], values[im])).collect()
            };
            let [wanted, found] = [&exact[..], &allocation.values].map(beam);
            let product = |a: &[Complex32], b: &[Complex32]| a.iter().zip(b).map(|(a, b)| a * b.conj()).sum::<Complex32>().norm();
            let distance = product(&wanted, &wanted) + product(&found, &found) - 2.0 * product(&wanted, &found);
            prop_assert!(distance < 2e-3 * product(&wanted, &wanted) + 1e-4, "{distance}");
            let wanted = exact[layout.code_fields(subchannel)[1]];
            let found = allocation.values[layout.code_fields(reordered.iter().position(|other| *other == offset).unwrap())[1]];
            prop_assert!((wanted - found).abs() < 3e-4 || ["svd", "y-precoder"].contains(&scheme), "{wanted} {found}");
        }
    }
}
