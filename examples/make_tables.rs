//! Makes the tables of the `x-capacity` scheme again, in place: `cargo run --release --example make_tables`.

use pairwave::Qam;

fn main() -> std::io::Result<()> {
    for qam in [Qam::QAM4, Qam::QAM16, Qam::QAM64] {
        let path = format!("{}/src/schemes/x_capacity/{qam}.csv", env!("CARGO_MANIFEST_DIR"));
        std::fs::write(&path, pairwave::internals::make_table(qam))?;
        println!("wrote {path}");
    }
    Ok(())
}
