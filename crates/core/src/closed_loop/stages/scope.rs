//! Samples of the combiner's output, for constellation displays.

use std::sync::Arc;

use num_complex::Complex32;

use crate::closed_loop::plan::layout::Layout;
use crate::closed_loop::schemes::Scheme;
use crate::closed_loop::schemes::groups::GroupCode;
use crate::stream::{Constellation, Records, Tap};

const PANELS: usize = 4;
const POINTS: usize = 600;

pub struct Scope {
    pub tap: Arc<Tap<Vec<Constellation>>>,
    pub scheme: &'static Scheme,
    /// The streams of a framed link. Its points are all taken under one plan, which is kept with them.
    pub framed_streams: Option<usize>,
}

impl Scope {
    /// Copies some received points, if a monitor wants them. It shows up to four pairs, spread evenly from the first to
    /// the last. If the plan has no pairs, it shows single subchannels.
    pub fn offer(&self, layout: &Layout, plans: Records<'_>, subchannels: &[Complex32]) {
        self.tap.offer(|panels| {
            let followed = self.framed_streams.map(|streams| (streams, Arc::<[f32]>::from(plans.of_word(0))));
            let groups = |(_, plan): &(usize, Arc<[f32]>)| -> Vec<(usize, u32)> {
                let parameters = (0..layout.subchannels).map(|k| plan[layout.code_fields(k)[1]].to_bits());
                layout.places(plan).zip(parameters).collect()
            };
            panels.retain(|panel| match (&panel.plan, &followed) {
                (Some(before), Some(now)) => before.0 == now.0 && groups(before) == groups(now),
                (before, now) => before.is_none() && now.is_none(),
            });
            for (word, subchannels) in subchannels.chunks(layout.subchannels).take(POINTS).enumerate() {
                let (plan, stride) = plans.strided(word);
                let field = |subchannel: usize, which: usize| plan[layout.code_fields(subchannel)[which] * stride];
                let groups = self.scheme.code_parameters().groups(subchannels.len(), |k| field(k, 1).into());
                let pairs: Vec<usize> =
                    groups.filter(|group| group.code != GroupCode::Single).map(|pair| pair.subchannels[0]).collect();
                let (paired, count) = if pairs.is_empty() { (false, subchannels.len()) } else { (true, pairs.len()) };
                for panel in 0..count.min(PANELS) {
                    let index = panel * (count - 1) / (count.min(PANELS) - 1).max(1);
                    if panels.len() == panel {
                        panels.push(Constellation { paired, index, points: Vec::new(), plan: followed.clone() });
                    }
                    let first = if paired { pairs[index] } else { index };
                    let shown = &mut panels[panel];
                    let [strong, weak] =
                        [0, usize::from(paired)].map(|next| subchannels[first + next] / field(first, 0));
                    if (shown.paired, shown.index) == (paired, index)
                        && strong.is_finite()
                        && weak.is_finite()
                        && shown.points.len() < POINTS
                    {
                        let points: &[_] = if paired {
                            &[[strong.re, weak.re], [strong.im, weak.im]]
                        } else {
                            &[[strong.re, strong.im]]
                        };
                        shown.points.extend(points);
                    }
                }
                if panels.iter().any(|panel| panel.points.len() >= POINTS) {
                    return true;
                }
            }
            // Where every subchannel on show is switched off, more words would add nothing.
            panels.iter().all(|panel| panel.points.is_empty())
        });
    }
}
