//! Adds up the shards of a sweep.

use std::collections::BTreeMap;
use std::path::Path;

use super::SweepResults;
use crate::Destination;
use pairwave_core::Result;
use pairwave_core::internal::errors::refuse;

impl SweepResults {
    /// Reads the result files of a study's shards and adds them up.
    ///
    /// A shard that is there twice, or is of another study, is refused. So is one that is missing or unfinished, unless
    /// `partial` is set; the sum can then be read and plotted, but not resumed or merged again.
    pub fn merge(files: &[impl AsRef<Path>], partial: bool) -> Result<Self> {
        let mut shards = BTreeMap::<u64, (&Path, Self)>::new();
        for path in files.iter().map(AsRef::as_ref) {
            let results = Self::load(path)?;
            let name = path.display();
            let place = &results.points[0].place;
            if let Some((first, other)) =
                shards.values().next().map(|(path, other)| (path.display(), &other.points[0].place))
            {
                if other.study != place.study {
                    refuse!(
                        "{name}: is a foreign shard: its flowgraph, seed, SNRs or stop rule differ from those of {first}; leave it out"
                    );
                } else if other.shards != place.shards || other.shard == 0 || place.shard == 0 {
                    refuse!(
                        "{name}: is a foreign shard: it is {}/{}, and {first} is {}/{}; merge the shards of one split",
                        place.shard,
                        place.shards,
                        other.shard,
                        other.shards
                    );
                }
            }
            if let Some((twin, _)) = shards.get(&place.shard) {
                refuse!(
                    "{name}: is a duplicate of shard {}/{}, which {} holds too; name each shard once",
                    place.shard,
                    place.shards,
                    twin.display()
                );
            } else if !results.is_complete() && !partial {
                refuse!(
                    "{name}: shard {}/{} is unfinished; run its command again to finish it, or pass --partial",
                    place.shard,
                    place.shards
                );
            }
            shards.insert(place.shard, (path, results));
        }
        let Some(count) = shards.values().next().map(|shard| shard.1.points[0].place.shards) else {
            refuse!("merge needs at least one result file")
        };
        let missing: Vec<String> = (1..=count)
            .filter(|index| !shards.contains_key(index))
            .take(21)
            .map(|index| format!("{index}/{count}"))
            .collect();
        if !missing.is_empty() && !partial {
            let more = if missing.len() > 20 { " and more" } else { "" };
            refuse!(
                "missing shard {}{more}; run the sweep with that --shard and name its file too, or pass --partial",
                missing.join(", ")
            );
        }

        let whole = missing.is_empty() && shards.values().all(|shard| shard.1.is_complete());
        let mut merged = Self::new(Vec::new());
        for point in shards.into_values().flat_map(|shard| shard.1.points) {
            match merged.points.get_mut(point.place.point) {
                Some(sum) => sum.absorb(&point),
                None => merged.points.push(point),
            }
        }
        for point in &mut merged.points {
            (point.place.shard, point.place.shards, point.done) = if whole { (1, 1, true) } else { (0, count, false) };
            point.seal();
        }
        Ok(merged)
    }

    /// Refuses a destination that holds anything but an earlier sum of this study.
    pub(crate) fn check_may_replace(&self, out: &Destination) -> Result<()> {
        let ours = |earlier: Self| {
            let place = &earlier.points[0].place;
            let study = self.points.first().map(|point| &point.place.study);
            Some(&place.study) == study && (place.shard == 0 || (place.shards == 1 && self.is_complete()))
        };
        if out.path().metadata().is_ok_and(|metadata| metadata.len() > 0) && !Self::load(out.path()).is_ok_and(ours) {
            refuse!(
                "{}: holds a shard, a different study or something else; choose another --out, or move it away",
                out.path().display()
            );
        }
        Ok(())
    }
}
