//! Makes the shipped tables again, in place: `cargo run --release --example make_tables [PART OF A FILE NAME]`.

fn main() -> std::io::Result<()> {
    let wanted = std::env::args().nth(1).unwrap_or_default();
    for (file, make) in pairwave::internals::tables().into_iter().filter(|table| table.0.contains(&wanted)) {
        std::fs::write(format!("{}/src/{file}", env!("CARGO_MANIFEST_DIR")), make())?;
        println!("wrote src/{file}");
    }
    Ok(())
}
