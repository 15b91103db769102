//! What `pairwave inspect` shows of a channel file.

mod gains;
mod pairing;

use pairwave_core::internal::channel::{Arrangement, ChannelModelExt, Indices};
use pairwave_core::{ChannelModel, Result};
use serde::Serialize;

pub use self::gains::{Gains, Spread};
pub use self::pairing::{PairingGain, pairing_gains};
use crate::ChannelFile;
use crate::channel_file::Variable;

/// One variable of a file.
#[derive(Clone, Debug, Serialize)]
pub struct Listed {
    /// Its name.
    pub name: String,
    /// The length of each axis.
    pub shape: Vec<u64>,
    /// What its elements are.
    #[serde(rename = "type")]
    pub content: String,
}

/// One figure for each axis of the channel's matrices.
#[derive(Clone, Debug, Serialize)]
pub struct ByAxis<T> {
    /// For the snapshots.
    pub snapshots: T,
    /// For the subcarriers.
    pub subcarriers: T,
    /// For the receive antennas.
    pub rx_antennas: T,
    /// For the transmit antennas.
    pub tx_antennas: T,
}

impl<T> From<[T; 4]> for ByAxis<T> {
    fn from([snapshots, subcarriers, rx_antennas, tx_antennas]: [T; 4]) -> Self {
        Self { snapshots, subcarriers, rx_antennas, tx_antennas }
    }
}

/// The variable that was read.
#[derive(Clone, Debug, Serialize)]
pub struct Channel {
    /// Its name.
    pub variable: String,
    /// The length of each axis in the file.
    pub shape: Vec<usize>,
    /// The meaning of each axis.
    pub axes: Vec<String>,
    /// The order of its subcarriers.
    pub order: String,
    /// The sizes that are played.
    #[serde(flatten)]
    pub sizes: ByAxis<usize>,
    /// The file's indices that are zero throughout.
    pub dropped: ByAxis<Vec<usize>>,
    /// Its gains.
    #[serde(flatten)]
    pub gains: Gains,
    /// The channel, ready to be played.
    #[serde(skip)]
    pub model: ChannelModel,
}

/// What a channel file holds.
#[derive(Clone, Debug, Serialize)]
pub struct Inspection {
    /// The name of the file's format.
    pub format: &'static str,
    /// All its variables.
    pub variables: Vec<Listed>,
    /// Absent if several variables could be the channel, and the user has named none.
    #[serde(flatten)]
    pub channel: Option<Channel>,
    /// What looks wrong in it.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Channel {
    fn new(variable: String, model: &ChannelModel) -> Option<Self> {
        let (matrices, Arrangement { shape, axes, order, kept, dropped, subcarriers, .. }) = model.measurement()?;
        Some(Self {
            variable,
            shape: shape.clone(),
            axes: axes.iter().map(ToString::to_string).collect(),
            order: order.to_string(),
            sizes: kept.each_ref().map(Indices::len).into(),
            dropped: dropped.each_ref().map(|indices| indices.iter().collect()).into(),
            gains: Gains::new(matrices, subcarriers),
            model: model.clone(),
        })
    }
}

impl Inspection {
    /// Lists the file, and reads its channel.
    pub fn of(file: &ChannelFile) -> Result<Self> {
        let mut container = file.open()?;
        let listed = |Variable { name, shape, content }: &Variable| Listed {
            name: name.clone(),
            shape: shape.clone(),
            content: content.to_string(),
        };
        let variables: Vec<Listed> = container.variables().iter().map(listed).collect();
        let (channel, warnings) = match file.choose(&*container) {
            Err(error) if file.is_ambiguous(&*container) => (None, vec![error.to_string()]),
            chosen => {
                let index = chosen?;
                let model = file.read_variable(&mut *container, index)?;
                (Channel::new(variables[index].name.clone(), &model), model.file_warnings())
            }
        };
        Ok(Self { format: container.format(), variables, channel, warnings })
    }
}

/// At most `most` of the indices below `count`, evenly spread.
fn spread_evenly(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most.max(1)) as u64;
    (0..taken).map(move |index| (index * count as u64 / taken) as usize)
}
