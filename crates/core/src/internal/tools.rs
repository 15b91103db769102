//! For this crate's benchmarks, and for the example that makes the shipped tables.

use super::stages::BoxedStage;
use crate::closed_loop::plan::planning::Planning;
use crate::closed_loop::schemes::{auto, x_capacity};
use crate::math::isa::Isa;
use crate::math::lanes::{LANES, Rows};
use crate::math::svd::{Modes, Svd};
use crate::{Coefficient, Link, PlanItem};

/// `link` on each vector path of this machine, fastest first.
pub fn on_every_path(link: &Link) -> Vec<Link> {
    let on_path = |isa| {
        let mut link = link.clone();
        link.isa = isa;
        link
    };
    Isa::available().into_iter().map(on_path).collect()
}

/// A planner that makes every plan afresh, even if the channel repeats.
pub fn uncached_planner(link: &Link) -> BoxedStage<Coefficient, PlanItem> {
    Box::new(Planning::new(link.isa, &link.shape, link.allocator(), None))
}

/// A call that takes the SVD of so many draws of a flat link, in whole vectors.
pub fn svd(link: &Link, draws: usize) -> Box<dyn FnMut()> {
    let shape = link.shape;
    let mut matrices = Rows::new(2 * shape.rx * shape.tx);
    link.draws().fill(bytemuck::cast_slice_mut(matrices.as_flattened_mut()));
    let mut svd = Svd::new(link.isa, shape.rx, shape.tx);
    let [mut gains, mut right, mut left] = [1, 2 * shape.tx, 2 * shape.rx].map(|rows| Rows::new(rows * shape.streams));
    Box::new(move || {
        for _ in 0..draws / LANES {
            svd.decompose(&matrices, LANES, &mut Modes { gains: &mut gains, right: &mut right, left: &mut left });
        }
    })
}

/// Searches again for each shipped table whose file name contains `wanted`, one table for each step of the iterator.
///
/// An item is the file's path under `closed_loop/schemes`, and its text.
pub fn remake_tables(wanted: &str) -> impl Iterator<Item = (String, String)> {
    let capacity = x_capacity::table::FILES.into_iter().filter_map(move |(qam, measure, _)| {
        let file = format!("x_capacity/{qam}-{measure}.csv");
        file.contains(wanted).then(|| (file, x_capacity::search::table(Isa::available()[0], qam, measure)))
    });
    let forms = ["auto/forms.csv"].into_iter().filter(move |file| file.contains(wanted));
    capacity.chain(forms.map(|file| (file.to_owned(), auto::search::table())))
}
