//! The `Fading` block.

use futuresdr::runtime::dev::prelude::*;

use super::pump::{TURNS_PER_BUFFER, writer};
use crate::{Coefficient, Link};
use pairwave_core::internal::link::LinkExt;
use pairwave_core::internal::stages::{self, Draws};

/// Draws the link's channel, without end. A channel that stands still is repeated.
///
/// Beside interferers or with unequal noise, the draws are those of the whitened channel at the link's SNR.
///
/// # Stream Outputs
/// `draws`: one draw for each coherence block; see [`Coefficient`].
///
/// # Usage
/// ```
/// # use futuresdr::{blocks::{Head, VectorSink}, prelude::*};
/// # use pairwave::{ChannelModel, Coefficient, Link, blocks::*};
/// let link = Link::builder("svd").channel(ChannelModel::diagonal(&[0.8, 0.4])).build()?;
/// let mut fg = Flowgraph::new();
/// let (fading, head, sink) = (Fading::new(&link), Head::<Coefficient>::new(4), VectorSink::<Coefficient>::new(4));
/// connect!(fg, fading.draws > head > sink);
/// let done = Runtime::new().run(fg)?;
/// assert_eq!(done.block(&sink)?.items(), &[0.8, 0.0, 0.0, 0.4].map(|entry| Coefficient(entry.into())));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Block)]
pub struct Fading<O: CpuBufferWriter<Item = Coefficient> = DefaultCpuWriter<Coefficient>> {
    #[output]
    draws: O,
    source: Draws,
    link: Link,
    /// Coefficients in a draw.
    length: usize,
    /// Draws in one turn.
    turn: usize,
}

impl Fading {
    /// For `link`.
    pub fn new(link: &Link) -> Self {
        Self::with_buffers(link)
    }
}

impl<O: CpuBufferWriter<Item = Coefficient>> Fading<O> {
    /// [`new`](Fading::new), on other buffers.
    pub fn with_buffers(link: &Link) -> Self {
        let length = link.sizes().draw_items;
        let room = link.buffers().draws;
        Self {
            draws: writer(length, length * room),
            source: stages::fading(link),
            link: link.clone(),
            length,
            turn: room.div_ceil(TURNS_PER_BUFFER),
        }
    }
}

#[doc(hidden)]
impl<O: CpuBufferWriter<Item = Coefficient>> Kernel for Fading<O> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &BlockMeta) -> Result<()> {
        if self.link.follow() {
            stages::set_fading_snr(&mut self.source, &self.link);
        }
        let space = self.draws.slice();
        let count = (space.len() / self.length).min(self.turn) * self.length;
        io.call_again = count > 0;
        self.source.fill(bytemuck::cast_slice_mut(&mut space[..count]));
        self.draws.produce(count);
        crate::meter::moved(0, count);
        Ok(())
    }
}
