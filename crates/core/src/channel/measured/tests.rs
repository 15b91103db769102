use num_complex::Complex32;
use proptest::prelude::*;

use super::*;
use crate::channel::matrices::Matrices;
use crate::error::Result;
use crate::testing::{cases, gaussian};

fn file(descr: &str, fortran: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

fn read(mut bytes: &[u8], reading: &Reading) -> Result<(Matrices, Arrangement)> {
    let length = bytes.len() as u64;
    arrange(&npy::Header::read(&mut bytes)?.read_array(&mut bytes, length)?, reading)
}

fn arranged(shape: &str, values: &[Complex32], reading: &Reading) -> (Matrices, Arrangement) {
    read(&file("'<c8'", false, shape, bytemuck::cast_slice(values)), reading).unwrap()
}

fn with_axes(names: &str) -> Reading {
    Reading { axes: Some(names.split(',').map(|name| name.parse().unwrap()).collect()), ..Reading::default() }
}

#[test]
fn every_number_type_order_and_endianness_reads_the_same() {
    let index = |s: usize, k: usize, r: usize, t: usize| ((s * 3 + k) * 4 + r) * 5 + t;
    type Encode = fn(f64) -> Vec<u8>;
    let kinds: [(&str, Encode); 4] = [
        ("'Ec8'", |value| (value as f32).to_le_bytes().to_vec()),
        ("'Ec16'", |value| value.to_le_bytes().to_vec()),
        ("[('re', 'Ei2'), ('im', 'Ei2')]", |value| (value as i16).to_le_bytes().to_vec()),
        ("[('r', '|i1'), ('i', '|i1')]", |value| (value as i8).to_le_bytes().to_vec()),
    ];
    for ((descr, encode), big_endian, fortran) in
        kinds.into_iter().flat_map(|kind| [(kind, false, false), (kind, true, false), (kind, true, true)])
    {
        let order = (0..120).map(|n| if fortran { index(n % 2, n / 2 % 3, n / 6 % 4, n / 24) } else { n });
        let bytes = |value| if big_endian { encode(value).into_iter().rev().collect() } else { encode(value) };
        let data: Vec<u8> = order.flat_map(|n| [n as f64, -1.0]).flat_map(bytes).collect();
        let descr = descr.replace('E', if big_endian { ">" } else { "<" });
        let (matrices, _) = read(&file(&descr, fortran, "2, 3, 4, 5", &data), &Reading::default()).unwrap();
        assert_eq!((matrices.per_snapshot, matrices.rx, matrices.tx), (3, 4, 5));
        let rms = ((0..120).map(|n| (n * n + 1) as f32).sum::<f32>() / 120.0).sqrt();
        for (n, value) in matrices.values.iter().enumerate() {
            assert!((value * rms - Complex32::new(n as f32, -1.0)).norm() < 1e-4, "{descr} {fortran}");
        }
    }
}

#[test]
fn half_precision_parts_on_a_last_axis_are_read() {
    let halves: [u16; 4] = [0x3c00, 0xc000, 0x3800, 0x0001];
    let (matrices, _) =
        read(&file("'<f2'", false, "2, 2", bytemuck::cast_slice(&halves)), &Reading::default()).unwrap();
    let scale = matrices.values[0].re;
    assert_eq!(*matrices.values, [Complex32::new(1.0, -2.0) * scale, Complex32::new(0.5, 2f32.powi(-24)) * scale]);
}

#[test]
fn bad_files_are_refused_with_the_reason() {
    let nan = [f32::NAN.to_le_bytes(), [0; 4]].concat();
    for (bytes, reason) in [
        (file("'<f8'", false, "1, 1, 1", &[1; 8]), "complex64"),
        (file("'|O'", false, "1,", &[1; 8]), "pickled"),
        (file("'<c8'", false, "2, 1, 1", &[1; 8]), "truncated"),
        (file("'<c8'", false, "0, 2, 2", &[]), "0 values"),
        (file("'<c8'", false, "99999999, 64, 64", &[]), "past the limit"),
        (file("'<c8'", false, "99999999999, 99999999999, 2", &[]), "past the limit"),
        (file("'<c8'", false, "1, 1, 1, 1, 1", &[1; 8]), "channel.axes="),
        (file("'<c8'", false, "1, 65, 1", &[1; 520]), "at most 64 antennas"),
        (file("'<c8'", false, "1, 1, 1", &[0; 8]), "zeros"),
        (file("'<c8'", false, "1, 1, 1", &nan), "NaN"),
        (Vec::new(), "numpy.save"),
    ] {
        let message = read(&bytes, &Reading::default()).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn axes_of_one_name_are_merged_with_the_later_running_fastest() {
    let values = gaussian(1, 2 * 3 * 4 * 5);
    let (merged, _) = arranged("2, 3, 4, 5", &values, &with_axes("snapshot,snapshot,subcarrier,rx"));
    assert_eq!(merged.values, arranged("6, 4, 5, 1", &values, &Reading::default()).0.values);
}

#[test]
fn a_selection_counts_in_the_files_indices_and_fft_order_is_undone() {
    let values: Vec<_> = (1..=8u8).map(|value| Complex32::from(f32::from(value))).collect();
    let mut reading = Reading { order: Some(SubcarrierOrder::Fft), ..Reading::default() };
    reading.selection[Axis::Subcarrier as usize] = Indices::parse("1-2, 6:8");
    let (matrices, arrangement) = arranged("8,", &values, &reading);
    assert_eq!(arrangement.subcarriers, [6, 7, 1, 2]);
    assert_eq!(
        matrices.values.iter().map(|value| (value.re / matrices.values[2].re * 2.0).round()).collect::<Vec<_>>(),
        [7.0, 8.0, 2.0, 3.0]
    );
}

#[test]
fn aligning_removes_each_snapshots_phase_and_timing() {
    let still = gaussian(2, 30 * 2);
    let turned =
        |n: usize| still[n % 60] * Complex32::cis((n / 60 * (n / 60)) as f32 * (1.0 + 0.01 * (n % 60 / 2) as f32));
    let values: Vec<_> = (0..10 * 60).map(turned).collect();
    assert!(has_own_phases(&arranged("10, 30, 2, 1", &values, &Reading::default()).0));
    let (aligned, _) = arranged("10, 30, 2, 1", &values, &Reading { align_phases: true, ..Reading::default() });
    assert!((0..600).all(|n| (aligned.values[n] - aligned.values[n % 60]).norm() < 1e-3));
    assert!(!has_own_phases(&arranged("10, 30, 2, 1", &gaussian(3, 600), &Reading::default()).0));
}

proptest! {
    #![proptest_config(cases(300))]
    #[test]
    fn any_order_of_axes_gives_the_same_matrices(order in Just(vec![0usize, 1, 2, 3]).prop_shuffle(), seed in 0u64..1000) {
        let sizes = [3, 5, 2, 4];
        let strides = [40, 8, 4, 1];
        let values = gaussian(seed, 120);
        let source = |mut n: usize| order.iter().rev().map(|axis| { let index = n % sizes[*axis]; n /= sizes[*axis]; index * strides[*axis] }).sum::<usize>();
        let shuffled: Vec<_> = (0..120).map(|n| values[source(n)]).collect();
        let shape = order.iter().map(|axis| format!("{},", sizes[*axis])).collect::<String>();
        let reading = Reading { axes: Some(order.iter().map(|axis| Axis::OF_MATRICES[*axis]).collect()), ..Reading::default() };
        prop_assert_eq!(arranged(&shape, &shuffled, &reading).0.values, arranged("3, 5, 2, 4", &values, &Reading::default()).0.values);
    }

    #[test]
    fn indices_read_back_as_they_are_printed(set in prop::collection::btree_set(0usize..80, 1..60)) {
        let indices: Indices = set.iter().copied().collect();
        prop_assert!(indices.iter().eq(set));
        prop_assert_eq!(Indices::parse(&format!("{indices:#}")), Some(indices));
    }

    #[test]
    fn a_damaged_file_is_read_whole_or_refused(edits in prop::collection::vec((0usize..140, any::<u8>()), 1..4), cut in 0usize..400) {
        let mut bytes = file("'<c8'", false, "2, 2, 2", &[60; 64]);
        let length = bytes.len();
        edits.iter().for_each(|(at, byte)| bytes[at % length] = *byte);
        bytes.truncate(cut);
        match read(&bytes, &Reading::default()) {
            Ok((matrices, _)) => prop_assert!(matrices.values.iter().all(|value| value.is_finite())),
            Err(error) => prop_assert!(error.is_bad_input()),
        }
    }
}

#[test]
fn values_that_lack_their_imaginary_parts_or_their_signs_get_a_warning() {
    let warnings = |change: fn(Complex32) -> Complex32| {
        let values: Vec<Complex32> = gaussian(3, 512).into_iter().map(change).collect();
        arranged("8, 64", &values, &Reading::default()).1.warnings.join(";")
    };
    assert_eq!(warnings(|value| value), "");
    assert!(warnings(|value| value.re.into()).contains("no value has an imaginary part"));
    assert!(warnings(|value| Complex32::new(value.re.abs(), value.im.abs())).contains("may be magnitudes"));
}
