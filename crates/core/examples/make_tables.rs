//! Makes the shipped tables again, in place: `cargo run --release -p pairwave-core --example make_tables [PART OF A FILE NAME]`.

use pairwave_core::internal::tools::remake_tables;

fn main() -> std::io::Result<()> {
    for (file, text) in remake_tables(&std::env::args().nth(1).unwrap_or_default()) {
        std::fs::write(format!("{}/src/closed_loop/schemes/{file}", env!("CARGO_MANIFEST_DIR")), text)?;
        println!("wrote {file}");
    }
    Ok(())
}
