//! Shapes as an SVG document.

use super::shape::{Anchor, Colour, EXPONENT_RISE, EXPONENT_SIZE, FONT_SIZE, Label, Pen, Shape, Step, WIDTH};

pub fn document(shapes: &[Shape], height: f64) -> String {
    let size = format!(r#"width="{WIDTH}" height="{height}""#);
    let font = format!(r#"font-family="DejaVu Sans, Helvetica, Arial, sans-serif" font-size="{FONT_SIZE}""#);
    let mut lines = vec![
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {WIDTH} {height}" {font} stroke-linejoin="round">"#
        ),
        format!(r#"<rect {size} fill="white"/>"#),
    ];
    lines.extend(shapes.iter().map(|shape| match shape {
        Shape::Path { steps, pen, fill } => path(steps, pen, *fill),
        Shape::Label(label) => text(label),
    }));
    lines.join("\n") + "\n</svg>\n"
}

fn path(steps: &[Step], pen: &Pen, fill: Option<Colour>) -> String {
    let point = |(x, y): (f64, f64)| format!("{x:.2} {y:.2}");
    let command = |step: &Step| match *step {
        Step::Move(to) => format!("M{}", point(to)),
        Step::Line(to) => format!("L{}", point(to)),
        Step::Curve(points) => format!("C{}", points.map(point).join(" ")),
        Step::Close => "z".to_owned(),
    };
    let data: String = steps.iter().map(command).collect();
    let fill = fill.map_or("none".to_owned(), |colour| format!("#{colour:06x}"));
    let dashes = pen.dashes.map_or(String::new(), |[dash, gap]| format!(r#" stroke-dasharray="{dash} {gap}""#));
    format!(
        r##"<path d="{data}" fill="{fill}" stroke="#{:06x}" stroke-width="{:.2}"{dashes}/>"##,
        pen.colour, pen.width
    )
}

fn text(label: &Label) -> String {
    let escape = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let anchor = match label.anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    let mut content = escape(&label.text);
    if let Some(exponent) = &label.exponent {
        content += &format!(r#"<tspan dy="-{EXPONENT_RISE}" font-size="{EXPONENT_SIZE}">{}</tspan>"#, escape(exponent));
    }
    let (x, y) = label.at;
    let rotation = label.rotation;
    format!(r#"<text transform="translate({x:.2} {y:.2}) rotate({rotation})" text-anchor="{anchor}">{content}</text>"#)
}
