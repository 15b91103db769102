//! Each kernel alone, on each vector path, in channel uses a second: `cargo bench --bench kernels [FILTER]`.

use std::time::Duration;

use criterion::{Criterion, Throughput};
use pairwave::{Link, Qam, internals};

const USES: usize = 2048;

fn main() -> pairwave::Result<()> {
    let brief =
        Criterion::default().warm_up_time(Duration::from_millis(100)).measurement_time(Duration::from_millis(400));
    let mut criterion = brief.sample_size(20).nresamples(2000).configure_from_args();
    let mut measure = |title: String, link: &Link, only: Option<&str>| {
        let mut group = criterion.benchmark_group(format!("{title}/{}", link.simd()));
        group.throughput(Throughput::Elements(USES as u64));
        for (name, mut kernel) in internals::kernels(link, USES) {
            if only.is_none_or(|only| only == name) {
                group.bench_function(name, |bencher| bencher.iter(&mut kernel));
            }
        }
    };
    for size in [2, 4] {
        for link in internals::on_every_path(&Link::builder("x-code").antennas(size, size).snr_db(24.0).build()?) {
            measure(format!("{size}x{size}"), &link, None);
        }
    }
    for scheme in ["x-precoder", "y-precoder"] {
        for qam in [Qam::QAM4, Qam::QAM16, Qam::QAM64, Qam::QAM256] {
            measure(
                format!("{scheme}-{qam}"),
                &Link::builder(scheme).antennas(2, 2).modulation(qam).build()?,
                Some("detection"),
            );
        }
    }
    criterion.final_summary();
    Ok(())
}
