//! What `run --blocks` prints.

use pairwave::flowgraph::BlockFigures;

/// Each block's throughput, and its time as a share of all blocks' and of the run's `seconds`.
pub fn table(blocks: &[BlockFigures], seconds: f64) -> String {
    let width = blocks.iter().map(|block| block.name.chars().count()).fold(5, usize::max);
    let total = blocks.iter().map(|block| block.busy_seconds).sum::<f64>().max(1e-9);
    let rows = blocks.iter().map(|BlockFigures { name, items, item, busy_seconds, .. }| {
        let rate = items.map_or("-".to_owned(), |items| format!("{:.3}", items as f64 / seconds.max(1e-9) / 1e6));
        let [share, load] = [total, seconds.max(1e-9)].map(|whole| 100.0 * busy_seconds / whole);
        format!("\n{name:<width$} {rate:>10}  {item:<9} {share:>6.1}% {load:>9.1}%")
    });
    format!("\n{:<width$} {:>10}  {:<9} {:>7} {:>10}", "block", "M items/s", "item", "share", "of a core")
        + &rows.collect::<String>()
}
