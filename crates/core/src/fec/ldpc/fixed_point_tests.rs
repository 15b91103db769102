//! Holds the vector decoder to the same fixed-point arithmetic, done one check at a time.

use proptest::prelude::*;

use super::decoder::{Schedule, Workspace};
use super::tests::send;
use super::{Fec, Ldpc, PUNCTURED};
use crate::math::isa::Isa;
use crate::testing::cases;

fn box_plus(a: i32, b: i32) -> i32 {
    let mean = |a: i32, b: i32| (a + b + 1) / 2;
    a.min(b).min((mean(a.min(b), mean(a, b)) - 4).max(1))
}

/// The information bits, and whether the checks hold.
fn decode_plainly(code: &Ldpc, llrs: &[f32]) -> (Vec<bool>, bool) {
    let mut beliefs = vec![0; code.codeword_bits()];
    beliefs[code.data_bits..code.systematic * code.lifting].fill(127);
    for (place, llr) in code.places.iter().zip(llrs) {
        beliefs[usize::from(*place)] = (6.0 * llr).clamp(-48.0, 48.0).round_ties_even() as i32;
    }
    let mut rows = code.rows.clone();
    rows.sort_by_key(|row| (row.iter().filter(|edge| edge.column < PUNCTURED).count(), row.len()));
    let of_row = |row: &Vec<super::Edge>| -> Vec<Vec<(usize, i32)>> {
        let check = |r: usize| {
            row.iter().map(|edge| (edge.column * code.lifting + (r + edge.shift) % code.lifting, 0)).collect()
        };
        (0..code.lifting).map(check).collect()
    };
    let mut checks: Vec<_> = rows.iter().flat_map(of_row).collect();
    let is_codeword = (0..code.iterations).any(|_| {
        for check in &mut checks {
            let inputs: Vec<i32> =
                check.iter().map(|(bit, message)| (beliefs[*bit] - message).clamp(-128, 127)).collect();
            let add = |(least, others): (i32, i32), input: &i32| {
                (least.min(input.abs()), box_plus(others, least.max(input.abs())))
            };
            let (least, others) = inputs.iter().fold((255, 255), add);
            let others = others.max(least / 2).min(54);
            let all = box_plus(others, least).max(least.min(others) / 2);
            let sign = |input: &i32| if *input < 0 { -1 } else { 1 };
            let parity: i32 = inputs.iter().map(sign).product();
            for ((bit, kept), input) in check.iter_mut().zip(&inputs) {
                let message = parity * sign(input) * if input.abs() == least { others } else { all };
                beliefs[*bit] = (input + message).clamp(-128, 127);
                *kept = if beliefs[*bit] == input + message { message } else { 0 };
            }
        }
        checks.iter().all(|check| check.iter().filter(|(bit, _)| beliefs[*bit] < 0).count() % 2 == 0)
    });
    (beliefs[..code.data_bits].iter().map(|belief| *belief < 0).collect(), is_codeword)
}

proptest! {
    #![proptest_config(cases(40))]

    /// The sizes reach columns that are shorter than a vector, and one workspace serves both codes.
    #[test]
    fn every_path_decodes_any_number_of_blocks_as_the_plain_arithmetic_does(
        codes in prop::array::uniform2((prop_oneof![72usize..200, 200usize..1057], 70usize..193, 1u64..7)), margin in -0.5..2.0f64,
    ) {
        let mut workspaces: Vec<_> = Isa::available().into_iter().map(|isa| (isa, Workspace::new(isa))).collect();
        for (bytes, denominator, blocks) in codes {
            let code = Ldpc::new(Fec::LdpcOneHalf, None, Some(12)).unwrap().rate_matched(8 * bytes, 8 * (bytes * denominator).div_ceil(64));
            let snr_db = 10.0 * (2f64.powf(128.0 / denominator as f64) - 1.0).log10() + 1.5 + margin;
            let sent: Vec<_> = (0..blocks).map(|seed| send(&code, workspaces[0].0, seed, snr_db).1).collect();
            let (bits, expected): (Vec<_>, Vec<_>) = sent.iter().map(|llrs| decode_plainly(&code, llrs)).unzip();
            for (isa, workspace) in &mut workspaces {
                let (mut data, mut found) = (vec![0; sent.len() * bytes], Vec::new());
                workspace.decode(&Schedule::new(*isa, &code), &sent.concat(), &mut data, &mut |holds| found.push(holds));
                prop_assert_eq!(&found, &expected);
                prop_assert!(bits.iter().flatten().enumerate().all(|(k, bit)| *bit == (data[k / 8] >> (7 - k % 8) & 1 == 1)));
            }
        }
    }
}
