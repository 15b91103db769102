use ldpc_toolbox::codes::nr5g::{BaseGraph, LiftingSize};
use ldpc_toolbox::decoder::arithmetic::Phif64;
use ldpc_toolbox::decoder::horizontal_layered::Decoder;
use ldpc_toolbox::sparse::SparseMatrix;
use proptest::prelude::*;

use super::decoder::LdpcDecoding;
use super::encoder::LdpcEncoding;
use super::*;
use crate::math::isa::Isa;
use crate::math::seed::digest;
use crate::modem::pattern::Pattern;
use crate::testing::{cases, gaussian};

/// The largest size of each set, whose shifts decide those of the others.
const LARGEST: [LiftingSize; 8] = {
    use LiftingSize::*;
    [Z256, Z384, Z320, Z224, Z288, Z352, Z208, Z240]
};

fn matrix(rows: &[Vec<Edge>], columns: usize, lifting: usize) -> SparseMatrix {
    let mut matrix = SparseMatrix::new(rows.len() * lifting, columns * lifting);
    for (check, row) in rows.iter().flat_map(|row| std::iter::repeat_n(row, lifting)).enumerate() {
        row.iter().for_each(|edge| matrix.insert(check, edge.column * lifting + (check + edge.shift) % lifting));
    }
    matrix
}

fn reference(code: &Ldpc) -> Decoder<Phif64> {
    Decoder::new(matrix(&code.rows, code.columns(), code.lifting), Phif64::new())
}

fn bits(bytes: &[u8]) -> impl Iterator<Item = u8> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1))
}

/// A block's data, and its LLRs on QPSK at an SNR.
pub fn send(code: &Ldpc, isa: Isa, seed: u64, snr_db: f64) -> (Vec<u8>, Vec<f32>) {
    let mut data = vec![0; code.data_bits / 8];
    let mut coded = vec![0; code.coded_bits / 8];
    Pattern::new(isa, seed).fill(0, &mut data);
    LdpcEncoding::new(isa, code).encode(&data, &mut coded);
    let noise = gaussian(seed, code.coded_bits / 2);
    let snr = 10f32.powf(snr_db as f32 / 10.0);
    let llr = |(bit, noise): (u8, &f32)| 2.0 * snr * (1.0 - 2.0 * f32::from(bit)) + (8.0 * snr).sqrt() * noise;
    (data, bits(&coded).zip(bytemuck::cast_slice(&noise)).map(llr).collect())
}

/// The information bits that the library's decoder finds, and whether they meet the checks.
fn decode_plainly(code: &Ldpc, decoder: &mut Decoder<Phif64>, llrs: &[f32]) -> (Vec<u8>, bool) {
    let mut whole = vec![0.0; code.columns() * code.lifting];
    whole[code.data_bits..code.systematic * code.lifting].fill(100.0);
    code.places.iter().zip(llrs).for_each(|(place, llr)| whole[usize::from(*place)] = f64::from(*llr));
    let found = decoder.decode(&whole, code.iterations);
    let sound = found.is_ok();
    (found.unwrap_or_else(|guess| guess).codeword[..code.data_bits].to_vec(), sound)
}

#[test]
fn the_matrices_are_those_of_the_library() {
    for (graph, theirs, rows, columns) in [(1, BaseGraph::BG1, 46, 68), (2, BaseGraph::BG2, 42, 52)] {
        for size in LARGEST.into_iter().chain([LiftingSize::Z144, LiftingSize::Z36]) {
            let ours = lifting(size.into());
            assert_eq!(ours.0, usize::from(size));
            assert!(matrix(&base_graph(graph, rows, ours), columns, ours.0).iter_all().eq(theirs.h(size).iter_all()));
        }
    }
}

/// Recordings depend on all of this.
#[test]
fn the_default_sizes_and_the_interleaver_stay_as_they_are() {
    let codes = Fec::NAMES.map(|(_, fec)| Ldpc::new(fec, None, None).unwrap());
    let sizes = codes.each_ref().map(|code| (code.data_bits, code.coded_bits, code.lifting));
    assert_eq!(sizes, [(3072, 6144, 320), (3072, 4608, 320), (3072, 4096, 144), (3080, 3696, 144)]);
    assert_eq!(codes[2].places[..3], [3890, 1115, 1045]);
    assert_eq!(
        digest(codes.iter().flat_map(|code| &code.places).map(|place| *place as u64)),
        4_484_380_144_014_080_069
    );
}

proptest! {
    #![proptest_config(cases(40))]

    #[test]
    fn what_is_sent_is_a_codeword_of_the_data(rate in 0usize..4, size in BLOCK_BITS, seed: u64) {
        let code = Ldpc::new(Fec::NAMES[rate].1, Some(size), None).unwrap();
        let (data, llrs) = send(&code, Isa::available()[0], seed, 20.0);
        prop_assert_eq!(decode_plainly(&code, &mut reference(&code), &llrs), (bits(&data).collect(), true));
        prop_assert_eq!(code.data_bits as f64 / code.coded_bits as f64, code.fec.rate());
    }

    #[test]
    fn blocks_are_encoded_together_as_they_are_alone(rate in 0usize..4, size in BLOCK_BITS, seed: u64, blocks in 1usize..20) {
        let code = Ldpc::new(Fec::NAMES[rate].1, Some(size), None).unwrap();
        let mut data = vec![0; blocks * code.data_bits / 8];
        Pattern::new(Isa::available()[0], seed).fill(0, &mut data);
        let mut alone = vec![0; blocks * code.coded_bits / 8];
        let mut encoder = LdpcEncoding::new(Isa::available()[0], &code);
        for (data, coded) in data.chunks(code.data_bits / 8).zip(alone.chunks_mut(code.coded_bits / 8)) {
            encoder.encode(data, coded);
        }
        for isa in Isa::available() {
            let mut together = vec![0xff; alone.len()];
            LdpcEncoding::new(isa, &code).encode(&data, &mut together);
            prop_assert!(together == alone);
        }
    }

    #[test]
    fn every_path_decodes_alike_whatever_it_held_before(rate in 0usize..4, size in BLOCK_BITS, seed: u64, margin in -1.0..3.0f64) {
        let code = Ldpc::new(Fec::NAMES[rate].1, Some(size), None).unwrap();
        let results: Vec<_> = Isa::available().into_iter().enumerate().map(|(before, isa)| {
            let mut decoder = LdpcDecoding::new(isa, &code);
            let mut found = vec![0; code.data_bits / 8];
            for other in 0..before {
                decoder.decode(&send(&code, isa, other as u64, 0.0).1, &mut found);
            }
            let (data, llrs) = send(&code, isa, seed, THRESHOLDS[rate] + margin);
            (decoder.decode(&llrs, &mut found), found == data, found)
        }).collect();
        prop_assert!(results.iter().all(|result| *result == results[0]));
        prop_assert!(results[0].1 || !results[0].0 && margin < 1.0);
    }
}

#[test]
fn a_codeword_without_errors_is_decoded_from_small_llrs_too() {
    let isa = Isa::available()[0];
    for ((_, fec), size) in Fec::NAMES.into_iter().flat_map(|fec| [0.2, 1.0].map(|size| (fec, size))) {
        let code = Ldpc::new(fec, None, None).unwrap();
        let (data, mut llrs) = send(&code, isa, 1, 30.0);
        llrs.iter_mut().for_each(|llr| *llr = llr.signum() * size);
        let mut found = vec![0; data.len()];
        assert!(LdpcDecoding::new(isa, &code).decode(&llrs, &mut found) && found == data, "{fec} {size}");
    }
}

#[test]
fn wild_llrs_are_survived() {
    let isa = Isa::available()[0];
    let code = Ldpc::new(Fec::LdpcOneHalf, Some(8448), Some(200)).unwrap();
    let (data, mut llrs) = send(&code, isa, 1, 100.0);
    llrs.iter_mut().step_by(5).for_each(|llr| *llr = f32::NAN);
    llrs.iter_mut().step_by(7).for_each(|llr| *llr *= f32::INFINITY);
    llrs.iter_mut().step_by(997).for_each(|llr| *llr = -*llr);
    let mut found = vec![0; data.len()];
    LdpcDecoding::new(isa, &code).decode(&llrs, &mut found);
    assert!(found == data);
}

/// SNRs on QPSK at which the library's decoder loses about a third of the blocks.
const THRESHOLDS: [f64; 4] = [0.7, 2.8, 3.9, 5.0];

/// Both get the same noise. The library's decoder is exact belief propagation in `f64`.
#[test]
fn the_decoder_is_within_a_tenth_of_a_db_of_the_library() {
    let isa = Isa::available()[0];
    for ((_, fec), snr_db) in Fec::NAMES.into_iter().zip(THRESHOLDS) {
        let code = Ldpc::new(fec, None, None).unwrap();
        let mut ours = LdpcDecoding::new(isa, &code);
        let mut theirs = reference(&code);
        let mut lost = [0; 2];
        for seed in 0..60 {
            let (data, llrs) = send(&code, isa, seed, snr_db);
            let mut found = vec![0; code.data_bits / 8];
            lost[1] += u32::from(!decode_plainly(&code, &mut theirs, &llrs).0.into_iter().eq(bits(&data)));
            ours.decode(&send(&code, isa, seed, snr_db + 0.1).1, &mut found);
            lost[0] += u32::from(found != data);
        }
        assert!(lost[0] <= lost[1] && (5..55).contains(&lost[1]), "{fec}: {lost:?}");
    }
}
