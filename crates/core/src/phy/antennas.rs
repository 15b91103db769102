//! Buffers with one stream of complex values for each antenna.

use num_complex::Complex32;

/// One stream of samples or subcarriers for each antenna.
pub type Antennas = Vec<Vec<Complex32>>;

/// Each antenna's slice, once it has been given this length.
pub fn resized(antennas: &mut Antennas, length: usize) -> Vec<&mut [Complex32]> {
    antennas.iter_mut().for_each(|values| values.resize(length, Complex32::ZERO));
    antennas.iter_mut().map(Vec::as_mut_slice).collect()
}

/// The sum of the squared magnitudes. It is summed in lanes, which the compiler can vectorise.
#[inline(always)]
pub fn energy(values: &[Complex32]) -> f32 {
    let (rows, rest) = bytemuck::cast_slice::<_, f32>(values).as_chunks::<32>();
    let mut sums = [0.0; 32];
    for parts in rows {
        sums.iter_mut().zip(parts).for_each(|(sum, part)| *sum += part * part);
    }
    sums.iter().sum::<f32>() + rest.iter().map(|part| part * part).sum::<f32>()
}
