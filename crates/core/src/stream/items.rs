//! The item types of the streams that steer a link.

use bytemuck::{Pod, Zeroable};
use num_complex::Complex32;

/// One entry of a channel matrix: the item of a stream of channel draws.
///
/// A draw lists `[matrix][rx][tx]`, the last index running fastest. A flat link has one matrix. An OFDM link has one
/// for each sample of delay. The exceptions have one for each active subcarrier, by rising frequency:
/// [measured](crate::ChannelModel::measured) and [estimated](crate::ChannelModel::estimated) channels, and a
/// [TDL](crate::ChannelModel::tdl) channel that fits in the cyclic prefix.
///
/// Where the model has an estimation error or an age (imperfect CSIT), the transmitter's copy follows in the same form. It also
/// does where the feedback is quantised. With an error on the receiver's CSI, the receiver's copy comes between the two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(transparent)]
pub struct Coefficient(pub Complex32);

/// The item of a stream of plans. Only pairwave's blocks read it, and its layout may change in any release.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(transparent)]
pub struct PlanItem(f32);
