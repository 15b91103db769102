//! Turns an array into channel matrices, as a [`Reading`] says.

use num_complex::Complex64;

use super::array::Array;
use super::axes::{self, Axis};
use super::indices::Indices;
use super::reading::{Reading, SubcarrierOrder};
use super::{phases, warnings};
use crate::channel::matrices::{MAX_ANTENNAS, Matrices};
use crate::error::{Result, refuse};

const SUBCARRIER: usize = Axis::Subcarrier as usize;

/// What became of an array. Each array of four has an entry for the snapshots, subcarriers, rx and tx antennas.
#[derive(Clone, Debug)]
pub struct Arrangement {
    /// The array's own.
    pub shape: Vec<usize>,
    /// The meaning of each of the array's axes.
    pub axes: Vec<Axis>,
    /// The order of the file's subcarriers.
    pub order: SubcarrierOrder,
    /// The file's indices that are played.
    pub kept: [Indices; 4],
    /// Those that were selected, but dropped as they are zero throughout.
    pub dropped: [Indices; 4],
    /// The file's index of each subcarrier that is played, by rising frequency.
    pub subcarriers: Vec<usize>,
    /// How the array was read, in words that the caller puts after the file's name.
    pub summary: String,
    /// What is probably not meant, and the key that mends it.
    pub warnings: Vec<String>,
}

/// An array seen as `[snapshot, subcarrier, rx, tx]`.
struct View<'a> {
    array: &'a Array,
    /// For each index of each axis, its distance from the array's first element. Arrays have under 2³² elements.
    offsets: [Vec<u32>; 4],
    re_im_stride: Option<usize>,
}

impl<'a> View<'a> {
    /// Axes of one name are merged, with the later one's index running fastest.
    fn new(array: &'a Array, axes: &[Axis]) -> Self {
        let offsets = Axis::OF_MATRICES.map(|name| {
            (0..axes.len()).filter(|axis| axes[*axis] == name).fold(vec![0], |outer: Vec<u32>, axis| {
                let stride = array.stride(axis) as u32;
                let inner = |offset: u32| (0..array.shape[axis] as u32).map(move |index| offset + index * stride);
                outer.into_iter().flat_map(inner).collect()
            })
        });
        let re_im_stride = axes.iter().position(|axis| *axis == Axis::ReIm).map(|axis| array.stride(axis));
        Self { array, offsets, re_im_stride }
    }

    fn sizes(&self) -> [usize; 4] {
        self.offsets.each_ref().map(Vec::len)
    }

    /// Calls `visit` with the file's indices and the value of each entry, for the snapshots and antennas of `indices`.
    fn for_each(&self, indices: &[Indices; 4], subcarriers: &[usize], mut visit: impl FnMut([usize; 4], Complex64)) {
        let [snapshots, _, rx, tx] = indices;
        let antennas: Vec<(usize, usize)> = rx.iter().flat_map(|r| tx.iter().map(move |t| (r, t))).collect();
        for s in snapshots.iter() {
            for &k in subcarriers {
                for &(r, t) in &antennas {
                    let element = self.offsets[0][s] + self.offsets[1][k] + self.offsets[2][r] + self.offsets[3][t];
                    visit([s, k, r, t], self.array.value(element as usize, self.re_im_stride));
                }
            }
        }
    }
}

/// What one pass over the selected snapshots and antennas shows.
struct Survey {
    /// Whether each index of each axis has a selected entry that is not zero.
    alive: [Vec<bool>; 4],
    /// The energy on each of the file's subcarriers, selected or not.
    energies: Vec<f64>,
}

impl Survey {
    fn new(view: &View<'_>, selected: &[Indices; 4]) -> Result<Self> {
        let sizes = view.sizes();
        let mut alive = sizes.map(|size| vec![false; size]);
        let mut energies = vec![0.0; sizes[SUBCARRIER]];
        let mut wanted = vec![false; sizes[SUBCARRIER]];
        selected[SUBCARRIER].iter().for_each(|subcarrier| wanted[subcarrier] = true);
        let mut not_finite = None;
        view.for_each(selected, &Vec::from_iter(0..sizes[SUBCARRIER]), |indices, value| {
            energies[indices[SUBCARRIER]] += value.norm_sqr();
            if wanted[indices[SUBCARRIER]] && value != Complex64::ZERO {
                alive.iter_mut().zip(indices).for_each(|(alive, index)| alive[index] = true);
                not_finite = not_finite.or((!value.is_finite()).then_some(indices));
            }
        });
        if let Some([snapshot, subcarrier, ..]) = not_finite {
            refuse!(
                "holds NaN or infinity in snapshot {snapshot}, on subcarrier {subcarrier}; repair that, or leave it out with channel.snapshots or channel.subcarriers"
            );
        } else if !alive[0].contains(&true) {
            refuse!("holds only zeros, so it cannot be scaled to a mean power of 1; check the export");
        }
        Ok(Self { alive, energies })
    }
}

/// The indices that the user selects, or else all.
fn select(reading: &Reading, sizes: [usize; 4]) -> Result<[Indices; 4]> {
    let mut selected: [Indices; 4] = Default::default();
    for (place, axis) in Axis::OF_MATRICES.into_iter().enumerate() {
        let size = sizes[place];
        selected[place] = reading.selection[place].clone().unwrap_or_else(|| (0..size).collect());
        if selected[place].last().is_none_or(|last| last >= size) {
            refuse!(
                "has {size} {}, but channel.{} asks for \"{}\"; give one or more indices from 0 to {}",
                axis.noun(size),
                axis.key(),
                selected[place],
                size - 1
            );
        }
    }
    Ok(selected)
}

/// `40 snapshots × 52 subcarriers × 2 rx × 2 tx`
fn describe([snapshots, subcarriers, rx, tx]: [usize; 4]) -> String {
    let (first, second) = (Axis::Snapshot.noun(snapshots), Axis::Subcarrier.noun(subcarriers));
    format!("{snapshots} {first} × {subcarriers} {second} × {rx} rx × {tx} tx")
}

/// Refuses more antennas than a link has, and gives a warning if the axes were assumed and look wrong.
fn check_shape(array: &Array, reading: &Reading, sizes: [usize; 4], selected: &[Indices; 4]) -> Result<Option<String>> {
    let way_out = format!("name its axes, such as channel.axes={}", axes::spell(&axes::likely(array)));
    let read_as = format!("has the shape {:?}, which is read as {}", array.shape, describe(sizes));
    if selected[2..].iter().any(|antennas| antennas.len() > MAX_ANTENNAS) {
        refuse!(
            "{read_as}, and a link has at most {MAX_ANTENNAS} antennas a side; {way_out}, or select some with channel.rx_antennas and channel.tx_antennas"
        );
    }
    let doubtful = reading.axes.is_none() && axes::is_implausible(array, sizes);
    Ok(doubtful.then(|| format!("it {read_as}; that is unusual, so {way_out}")))
}

/// The matrices of an array, scaled as a whole to a mean power of 1, and what was done to get them.
pub fn arrange(array: &Array, reading: &Reading) -> Result<(Matrices, Arrangement)> {
    let axes = reading.axes.as_ref().map_or_else(|| axes::assumed(array), |names| axes::given(array, names))?;
    let view = View::new(array, &axes);
    let selected = select(reading, view.sizes())?;
    let mut warnings = Vec::from_iter(check_shape(array, reading, view.sizes(), &selected)?);
    let survey = Survey::new(&view, &selected)?;

    let mut kept = selected.clone();
    let mut dropped: [Indices; 4] = Default::default();
    for (place, axis) in Axis::OF_MATRICES.into_iter().enumerate() {
        let alive = &survey.alive[place];
        let empty: Indices = selected[place].iter().filter(|index| !alive[*index]).collect();
        if empty.is_empty() || reading.keep_empty {
            continue;
        }
        warnings.push(warnings::empty(axis, &empty, reading.needed_whole[place]));
        if reading.needed_whole[place].is_none() {
            kept[place] = selected[place].iter().filter(|index| alive[*index]).collect();
            dropped[place] = empty;
        }
    }

    let order = reading.order.unwrap_or_else(|| warnings::likely_order(&survey.energies));
    let mut played = vec![false; survey.energies.len()];
    kept[SUBCARRIER].iter().for_each(|subcarrier| played[subcarrier] = true);
    let (frequencies, subcarriers): (Vec<usize>, Vec<usize>) =
        order.rising(played.len()).enumerate().filter(|(_, subcarrier)| played[*subcarrier]).unzip();
    let sizes = kept.each_ref().map(Indices::len);
    let mut matrices =
        Matrices::normalised(sizes, &|visit| view.for_each(&kept, &subcarriers, |_, value| visit(value)))?;
    if reading.align_phases {
        phases::align(&mut matrices, &frequencies);
    }
    warnings.extend(warnings::odd_subcarriers(&survey.energies, &kept[SUBCARRIER], reading));
    warnings.extend(warnings::missing_phases(&matrices));
    warnings.extend(warnings::path_loss(&matrices));
    warnings.extend(warnings::intermittent_antennas(&matrices, &kept).filter(|_| !reading.keep_empty));

    let mut summary = format!("has the shape {:?}, read as [{}]", array.shape, axes::spell(&axes).replace(',', ", "));
    if order == SubcarrierOrder::Fft {
        summary += if reading.order.is_some() { " in FFT order" } else { " in FFT order, going by its empty bins" };
    }
    summary += &format!(", and gives {}", describe(sizes));
    Ok((
        matrices,
        Arrangement { shape: array.shape.clone(), axes, order, kept, dropped, subcarriers, summary, warnings },
    ))
}
