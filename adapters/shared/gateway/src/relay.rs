//! Encodes a backend's reply as it arrives, so that its raw text is never held whole.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::OutputEncoder;
use axle_json::{Fields, NotJson, Transcoder};
use bytes::Bytes;
use futures_util::stream::{BoxStream, StreamExt, try_unfold};
use http::StatusCode;
use uuid::Uuid;

use crate::encoding::Applied;
use crate::{Answer, EncodedBody, Encoding, Fault, MemoryBudget, Reservation, fault};

/// How a way in has its replies written.
#[derive(Clone)]
pub struct ResponseContext {
    pub encoder: Arc<dyn OutputEncoder>,
    pub budget: Arc<MemoryBudget>,
    pub can_stream: bool,
}

/// A successful reply in UTF-8, still to be read.
pub struct Relay<'a> {
    pub status: StatusCode,
    pub chunks: BoxStream<'static, Result<Bytes, Fault>>,
    pub declared_length: Option<usize>,
    pub encoding: Encoding,
    /// For the whole reply, or once it streams for each of its strings.
    pub max_bytes: usize,
    /// If set it streams, and this is the longest wait for a chunk.
    pub stream_with_pause: Option<Duration>,
    pub fields: Option<Fields>,
    pub response_context: &'a ResponseContext,
    pub request_id: Uuid,
}

/// What a reply turned out to be.
pub enum Relayed {
    Answer(Answer),
    /// A document with the member `Fault`, encoded already.
    Fault(Vec<u8>),
    Empty,
    NotJson(NotJson),
}

struct Pass {
    chunks: BoxStream<'static, Result<Bytes, Fault>>,
    transcoder: Transcoder,
    encoding: Encoding,
    encoder: Arc<dyn OutputEncoder>,
    out: Vec<u8>,
    reservation: Reservation,
    max_bytes: usize,
    has_ended: bool,
}

impl Relay<'_> {
    /// A reply that does not stream is read to its end, and one that does to its first member.
    pub async fn read(self) -> Result<Relayed, Fault> {
        let pause = self.stream_with_pause.filter(|_| self.response_context.can_stream);
        let mut pass = Pass {
            chunks: self.chunks,
            transcoder: Transcoder::new(self.fields),
            encoding: self.encoding,
            encoder: self.response_context.encoder.clone(),
            out: Vec::new(),
            reservation: self.response_context.budget.reserve(),
            max_bytes: self.max_bytes,
            has_ended: false,
        };
        if let Some(length) = self.declared_length.filter(|_| pause.is_none()) {
            pass.make_room(length, length)?;
            // Room to grow by encoding, which costs no memory until it is written to.
            pass.out.reserve(length + length / 4);
        }
        let mut read = 0;
        while !pass.has_ended {
            if let Some(pause) = pause.filter(|_| pass.has_news() && !pass.transcoder.has_fault()) {
                let body = EncodedBody::Stream(pass.stream(pause, self.request_id));
                return Ok(Relayed::Answer(Answer::encoded(self.status, body)));
            }
            let chunk = pass.chunks.next().await.transpose()?;
            read += chunk.as_ref().map_or(0, Bytes::len);
            if chunk.is_none() && pass.transcoder.is_blank() {
                return Ok(Relayed::Empty);
            }
            // A stream's first chunk may be larger than its limit.
            pass.make_room(
                if pause.is_some() && !pass.transcoder.has_fault() {
                    pass.transcoder.held()
                } else {
                    read
                },
                0,
            )?;
            if let Err(cause) = pass.take(chunk) {
                return Ok(Relayed::NotJson(cause));
            }
        }
        pass.make_room(0, 0)?;
        Ok(match pass.transcoder.has_fault() {
            true => Relayed::Fault(pass.out),
            false => Relayed::Answer(Answer::encoded(
                self.status,
                EncodedBody::Whole(pass.reservation.attach(pass.out)),
            )),
        })
    }
}

impl Pass {
    fn take(&mut self, chunk: Option<Bytes>) -> Result<(), NotJson> {
        let encoder = &Applied(self.encoding, &*self.encoder);
        self.has_ended = chunk.is_none();
        match chunk {
            Some(chunk) => self.transcoder.push(&chunk, encoder, &mut self.out),
            None => self.transcoder.finish(encoder, &mut self.out),
        }
    }

    /// Holds `counted` to the service's limit, and what is held and `expected` to the server's.
    fn make_room(&mut self, counted: usize, expected: usize) -> Result<(), Fault> {
        if counted > self.max_bytes {
            let text = format!("the backend sent more than {} bytes", self.max_bytes);
            return Err(Fault::new(502, text).because("`max_reply` is passed"));
        }
        self.reservation.try_grow(self.out.len() + self.transcoder.held() + expected)
    }

    /// The close of the document waits for the end of the reply, which may yet spoil it.
    fn has_news(&self) -> bool {
        self.out.len() > 1 && !self.transcoder.is_whole()
    }

    fn stream(self, pause: Duration, request_id: Uuid) -> BoxStream<'static, io::Result<Bytes>> {
        let step = move |mut pass: Self| async move {
            let piece = pass.next_piece(pause).await.map_err(|fault| {
                let cause = fault::for_the_log(&fault).map(|(_, cause)| cause);
                tracing::error!(%request_id, cause, "a streamed reply is aborted");
                io::Error::other("the backend failed")
            })?;
            Ok((!piece.is_empty()).then_some((piece, pass)))
        };
        try_unfold(self, step).boxed()
    }

    /// Empty after the last.
    async fn next_piece(&mut self, pause: Duration) -> Result<Bytes, Fault> {
        while !self.has_ended && !self.has_news() {
            let chunk = tokio::time::timeout(pause, self.chunks.next()).await?.transpose()?;
            self.take(chunk)?;
            self.make_room(self.transcoder.held(), 0)?;
        }
        Ok(std::mem::take(&mut self.out).into())
    }
}
