//! The code at any size, with the standard's rate matching and interleaver.

use proptest::prelude::*;

use super::decoder::LdpcDecoding;
use super::encoder::LdpcEncoding;
use super::*;
use crate::testing::cases;

/// The data and the coded bits of a block whose bit `i` is `⌊i²/7⌋ + ⌊i/3⌋` modulo 2.
fn block(code: &Ldpc) -> (Vec<u8>, Vec<u8>) {
    let mut data = vec![0; code.data_bits.div_ceil(8)];
    (0..code.data_bits).for_each(|i| data[i / 8] |= (((i * i / 7 + i / 3) % 2) as u8) << (7 - i % 8));
    let mut coded = vec![0; code.coded_bits.div_ceil(8)];
    LdpcEncoding::new(Isa::available()[0], code).encode(&data, &mut coded);
    coded.last_mut().into_iter().for_each(|last| *last &= u8::MAX << (code.coded_bits.wrapping_neg() % 8));
    (data, coded)
}

#[test]
fn its_codewords_are_those_of_sionna() {
    // k, n, the bits of a symbol, and the CRC-32 of what `LDPC5GEncoder` of Sionna 1.2.1 gives for the same block.
    let known = [
        (12, 24, 2, 0x54ae8751),
        (100, 204, 4, 0x2c9618a4),
        (193, 600, 6, 0x1258c5ec),
        (292, 320, 8, 0x36f8837a),
        (293, 400, 1, 0x3763794a),
        (600, 2000, 2, 0xb56c87d1),
        (641, 1000, 4, 0xfdcdd75a),
        (1000, 1556, 4, 0x2dd5e596),
        (3824, 5712, 6, 0x81bfd6da),
        (3825, 5712, 8, 0xc89227ad),
        (3000, 15000, 2, 0xdec29a03),
        (8448, 8912, 8, 0x4f2890b0),
        (8001, 24000, 4, 0x39bce73e),
    ];
    for (k, n, bits_per_symbol, crc) in known {
        let (_, coded) = block(&Ldpc::standard(k, n, bits_per_symbol, None).unwrap());
        assert_eq!(crc32fast::hash(&coded), crc, "{k} bits in {n}");
    }
}

#[test]
fn a_link_warns_of_a_block_that_fails_without_noise() {
    let warnings = |bits| {
        crate::Link::builder("svd").fec("ldpc-19/20".parse().unwrap()).fec_bits(bits).build().unwrap().warnings()
    };
    assert!(warnings(152).concat().contains("even without noise") && warnings(3040).is_empty());
}

#[test]
fn repeated_bits_add_their_llrs() {
    let code = Ldpc::standard(100, 4000, 2, None).unwrap();
    let (data, coded) = block(&code);
    // Each LLR alone would be rounded to 0.
    let llrs: Vec<f32> = (0..4000).map(|i| if coded[i / 8] >> (7 - i % 8) & 1 == 0 { 0.08 } else { -0.08 }).collect();
    let mut found = vec![0; data.len()];
    LdpcDecoding::new(Isa::available()[0], &code).decode(&llrs, &mut found);
    assert_eq!(found, data);
}

proptest! {
    #![proptest_config(cases(60))]
    #[test]
    fn any_size_recovers_its_punctured_bits_and_some_erasures(size in 0.0..1.0f64, rate in 0.13..0.7f64, bits in 1usize..9) {
        let k = (12.0 * 704f64.powf(size)) as usize;
        let code = Ldpc::standard(k, ((k as f64 / rate) as usize).next_multiple_of(bits), bits, None).unwrap();
        let (data, coded) = block(&code);
        let llr = |i: usize| if i % 41 == 40 { 0.0 } else if coded[i / 8] >> (7 - i % 8) & 1 == 0 { 5.0 } else { -5.0 };
        let llrs: Vec<f32> = (0..code.coded_bits).map(llr).collect();
        for isa in Isa::available() {
            let mut found = vec![0; data.len()];
            prop_assert!(LdpcDecoding::new(isa, &code).decode(&llrs, &mut found));
            prop_assert_eq!(&found, &data);
        }
    }
}
