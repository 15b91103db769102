//! The HTTP side of the live view. It listens on loopback, and serves only pages that were opened from there.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use crossbeam_channel::{Receiver, Sender, bounded};
use tokio::sync::oneshot;

use super::Settings;
use crate::output::{Failure, Outcome};

/// Unless it is taken. Then any free one is used.
const USUAL_PORT: u16 = 8337;
/// Requests that may wait for an answer.
pub const WAITING: usize = 32;
/// Each path, its type and its text.
const FILES: [(&str, &str, &str); 7] = [
    ("/", "text/html; charset=utf-8", include_str!("index.html")),
    ("/view.css", "text/css; charset=utf-8", include_str!("view.css")),
    ("/view.js", "text/javascript; charset=utf-8", include_str!("view.js")),
    ("/controls.js", "text/javascript; charset=utf-8", include_str!("controls.js")),
    ("/figures.js", "text/javascript; charset=utf-8", include_str!("figures.js")),
    ("/page.js", "text/javascript; charset=utf-8", include_str!("page.js")),
    ("/charts.js", "text/javascript; charset=utf-8", include_str!("charts.js")),
];
const POLICY: &str = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub enum Request {
    State(oneshot::Sender<Bytes>),
    Metrics(oneshot::Sender<String>),
    Change(Settings, oneshot::Sender<pairwave::Result<()>>),
}

/// Serves until the process ends.
pub fn start(port: Option<u16>) -> Outcome<(SocketAddr, Receiver<Request>)> {
    let bind = |port: u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = match port {
        Some(port) => bind(port).map_err(|error| {
            Failure::input(format!("--port {port} cannot be opened ({error}); choose another, or 0 for any"))
        })?,
        None => bind(USUAL_PORT).or_else(|_| bind(0)).map_err(Failure::running)?,
    };
    let (sender, requests) = bounded(WAITING);
    let files = FILES.into_iter().fold(Router::new(), |router, (path, kind, text)| {
        router.route(path, get(move || async move { ([(header::CONTENT_TYPE, kind)], text) }))
    });
    let router = files.route("/state", get(state)).route("/metrics", get(metrics)).route("/settings", post(change));
    let router = router.layer(DefaultBodyLimit::max(1024)).layer(from_fn(guard)).with_state(sender);
    let started = listener.set_nonblocking(true).and_then(|()| {
        let address = listener.local_addr()?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let serve = async move { axum::serve(tokio::net::TcpListener::from_std(listener)?, router).await };
        std::thread::Builder::new().name("web".to_owned()).spawn(move || runtime.block_on(serve)).map(|_| address)
    });
    Ok((started.map_err(|error| Failure::running(format!("the live view cannot start ({error})")))?, requests))
}

/// Whether the request names this machine by a loopback name, and comes from no other page than ours. Any port will do, so
/// that a tunnel works.
fn is_ours(headers: &HeaderMap) -> bool {
    let mut hosts = headers.get_all(header::HOST).iter().map(HeaderValue::to_str);
    let (Some(Ok(host)), None) = (hosts.next(), hosts.next()) else { return false };
    let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
    ["127.0.0.1", "localhost", "[::1]"].iter().any(|known| name.eq_ignore_ascii_case(known))
        && headers.get_all(header::ORIGIN).iter().all(|origin| *origin == format!("http://{host}"))
}

async fn guard(request: axum::extract::Request, next: Next) -> Response {
    let mut response = match is_ours(request.headers()) {
        true => next.run(request).await,
        false => {
            (StatusCode::FORBIDDEN, "open this page at the address that `pairwave run --web` printed").into_response()
        }
    };
    let headers = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

async fn ask<T>(
    run: &Sender<Request>,
    request: impl FnOnce(oneshot::Sender<T>) -> Request,
) -> Result<T, (StatusCode, String)> {
    let (answer, answered) = oneshot::channel();
    // A request that finds no room is dropped, and its answer with it.
    run.try_send(request(answer)).ok();
    answered.await.map_err(|_| (StatusCode::SERVICE_UNAVAILABLE, "the run is busy or has ended".to_owned()))
}

async fn state(State(run): State<Sender<Request>>) -> impl IntoResponse {
    ask(&run, Request::State).await.map(|json| ([(header::CONTENT_TYPE, "application/json")], json))
}

async fn metrics(State(run): State<Sender<Request>>) -> impl IntoResponse {
    let kind = "text/plain; version=0.0.4; charset=utf-8";
    ask(&run, Request::Metrics).await.map(|text| ([(header::CONTENT_TYPE, kind)], text))
}

async fn change(State(run): State<Sender<Request>>, Json(settings): Json<Settings>) -> impl IntoResponse {
    let changed = ask(&run, |answer| Request::Change(settings, answer)).await?;
    changed.map(|()| StatusCode::NO_CONTENT).map_err(|error| (StatusCode::BAD_REQUEST, error.to_string()))
}
