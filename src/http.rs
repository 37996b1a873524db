//! An HTTP server for one person on this machine, with the checks that keep other web pages out.

use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::{Method, Request, Response, StatusCode, server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};
use std::net::{Ipv4Addr, TcpListener};
use std::{convert::Infallible, io, sync::Arc, thread, time::Duration};
use subtle::ConstantTimeEq;
use tokio::sync::oneshot;

const LONGEST_COMMAND: usize = 64 * 1024;
/// How long a client may take over the head of a request, and over its body.
const PATIENCE: Duration = Duration::from_secs(10);
const POLICY: &str = "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; \
                      img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const TEXT: &str = "text/plain; charset=utf-8";

/// What the server serves.
pub(crate) trait Site: Send + Sync + 'static {
    fn get(&self, path: &str, query: Option<&str>) -> Reply;
    /// Obeys what is posted to `command`, perhaps with an answer in JSON, or says why it is no command.
    fn command(&self, body: &[u8]) -> Result<Option<String>, String>;
}

pub(crate) enum Reply {
    /// With its media type.
    Content(&'static str, String),
    Unchanged,
    /// With the reason.
    NotReady(&'static str),
    NotFound,
}

pub(crate) struct Server {
    port: u16,
    token: String,
    /// Dropping this stops the thread.
    open: Option<oneshot::Sender<()>>,
    thread: Option<thread::JoinHandle<()>>,
}

struct Service {
    port: u16,
    token: String,
    site: Box<dyn Site>,
}

impl Server {
    pub(crate) fn start(port: u16, site: impl Site) -> io::Result<Server> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .map_err(|error| io::Error::new(error.kind(), format!("the console cannot use port {port}: {error}")))?;
        listener.set_nonblocking(true)?;
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|error| io::Error::other(format!("no secret for the console: {error}")))?;
        let (port, token) = (listener.local_addr()?.port(), format!("{:032x}", u128::from_le_bytes(secret)));
        let site = Arc::new(Service { port, token: token.clone(), site: Box::new(site) });
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = {
            let _inside = runtime.enter();
            tokio::net::TcpListener::from_std(listener)?
        };
        runtime.spawn(accept(listener, site));
        let (open, closed) = oneshot::channel();
        let thread = thread::Builder::new().name("console".to_owned()).spawn(move || _ = runtime.block_on(closed))?;
        Ok(Server { port, token, open: Some(open), thread: Some(thread) })
    }

    pub(crate) fn url(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    pub(crate) fn join(&mut self) {
        self.thread.take().map(thread::JoinHandle::join);
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.open = None;
        self.join();
    }
}

async fn accept(listener: tokio::net::TcpListener, site: Arc<Service>) {
    loop {
        let Ok((stream, _)) = listener.accept().await else {
            // There may be no descriptor to spare until a connection ends.
            tokio::time::sleep(Duration::from_millis(100)).await;
            continue;
        };
        let site = site.clone();
        tokio::spawn(async move {
            let service = service_fn(|request| async { Ok::<_, Infallible>(site.answer(request).await) });
            let mut http = http1::Builder::new();
            http.timer(TokioTimer::new()).header_read_timeout(PATIENCE);
            // A client that leaves, or speaks no HTTP, costs only its own connection.
            let _ = http.serve_connection(TokioIo::new(stream), service).await;
        });
    }
}

impl Service {
    /// The path behind the token, if the request is from the console's own page or from no page at all.
    ///
    /// Checking the host defeats a name that has been made to resolve to this machine.
    fn admit<'a>(&self, request: &'a Request<Incoming>) -> Option<&'a str> {
        let headers = request.headers();
        let host = headers.get(header::HOST)?.to_str().ok()?;
        let (name, port) = host.split_once(':').unwrap_or((host, "80"));
        let is_here = matches!(name, "127.0.0.1" | "localhost") && port == self.port.to_string();
        let is_own = headers.get_all(header::ORIGIN).iter().all(|origin| *origin == format!("http://{host}"));
        let (token, path) = request.uri().path().strip_prefix('/')?.split_once('/')?;
        (is_here && is_own && token.as_bytes().ct_eq(self.token.as_bytes()).into()).then_some(path)
    }

    async fn answer(&self, request: Request<Incoming>) -> Response<Full<Bytes>> {
        let Some(path) = self.admit(&request) else {
            return respond(StatusCode::FORBIDDEN, TEXT, "Open the whole address that the program has printed.");
        };
        match (request.method(), path) {
            (&Method::GET, _) => match self.site.get(path, request.uri().query()) {
                Reply::Content(kind, body) => respond(StatusCode::OK, kind, body),
                Reply::Unchanged => respond(StatusCode::NO_CONTENT, TEXT, ""),
                Reply::NotReady(why) => respond(StatusCode::CONFLICT, TEXT, why),
                Reply::NotFound => respond(StatusCode::NOT_FOUND, TEXT, "There is no such page."),
            },
            (&Method::POST, "command") => match self.command(request.into_body()).await {
                Ok(None) => respond(StatusCode::NO_CONTENT, TEXT, ""),
                Ok(Some(answer)) => respond(StatusCode::OK, "application/json", answer),
                Err(why) => respond(StatusCode::BAD_REQUEST, TEXT, why),
            },
            _ => respond(StatusCode::NOT_FOUND, TEXT, "There is no such page."),
        }
    }

    async fn command(&self, body: Incoming) -> Result<Option<String>, String> {
        let read = tokio::time::timeout(PATIENCE, Limited::new(body, LONGEST_COMMAND).collect()).await;
        let body = read.map_err(|_| "the command took too long to arrive")?;
        let body = body.map_err(|error| format!("the command cannot be read: {error}"))?.to_bytes();
        self.site.command(&body)
    }
}

fn respond(status: StatusCode, kind: &'static str, body: impl Into<Bytes>) -> Response<Full<Bytes>> {
    let mut response = Response::new(Full::new(body.into()));
    *response.status_mut() = status;
    let headers = [
        (header::CONTENT_TYPE, kind),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}
