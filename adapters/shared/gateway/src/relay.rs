//! Encodes a backend's reply as it arrives, so that its raw text is never held whole.

use std::sync::Arc;
use std::time::Duration;

use axle_domain::ports::OutputEncoder;
use axle_json::{Fields, NotJson, Transcoder};
use bytes::Bytes;
use futures_util::stream::{BoxStream, StreamExt, try_unfold};
use http::StatusCode;

use crate::encoding::TextEncoder;
use crate::{Answer, Document, Encoding, Fault, Reservation, ResponseContext};

/// A backend's successful reply in UTF-8, which has not been read yet.
pub struct Relay<'a> {
    pub status: StatusCode,
    pub chunks: BoxStream<'static, Result<Bytes, Fault>>,
    pub declared_length: Option<usize>,
    pub encoding: Encoding,
    /// The size limit. It applies to the whole reply, or to each string of a streamed reply.
    pub max_bytes: usize,
    /// If this is set, the reply is streamed, and this is the longest wait for its next chunk.
    pub stream_timeout: Option<Duration>,
    pub fields: Option<Fields>,
    pub response_context: ResponseContext<'a>,
}

/// What a reply turned out to be.
pub enum Relayed {
    Answer(Answer),
    /// A document with the member `Fault`, whose strings are encoded already.
    Fault(Vec<u8>),
    Empty,
    NotJson(NotJson),
}

/// The state of one reply while it is read.
struct ReplyReader {
    chunks: BoxStream<'static, Result<Bytes, Fault>>,
    transcoder: Transcoder,
    encoder: Arc<dyn OutputEncoder>,
    encoding: Encoding,
    plain_text: bool,
    output: Vec<u8>,
    reservation: Reservation,
    /// The number of copies of the output that the call will hold.
    copies: usize,
    max_bytes: usize,
    has_ended: bool,
}

/// Makes the fault for a reply that is larger than the descriptor's `max_reply`.
pub fn reply_too_large(max_bytes: usize) -> Fault {
    Fault::new(502, format!("the backend sent more than {max_bytes} bytes"))
        .because("`max_reply` is exceeded")
}

impl Relay<'_> {
    /// Reads the reply to its end. A streamed reply is read only as far as its first member, which
    /// shows whether it is a fault.
    pub async fn read(self) -> Result<Relayed, Fault> {
        let context = self.response_context;
        let stream_timeout = self.stream_timeout.filter(|_| context.can_stream);
        let mut reader = ReplyReader {
            chunks: self.chunks,
            transcoder: Transcoder::new(self.fields),
            encoder: context.encoder.clone(),
            encoding: self.encoding,
            plain_text: context.plain_text,
            output: Vec::new(),
            reservation: context.reservation.clone(),
            copies: 1 + context.framing_copies,
            max_bytes: self.max_bytes,
            has_ended: false,
        };
        if let (Some(length), None) = (self.declared_length, stream_timeout) {
            reader.check_size(length)?;
            reader.reserve(length).await?;
            // Encoding makes the text longer. Spare capacity costs no memory until it is written.
            reader.output.reserve(length + length / 4);
        }

        let mut bytes_read = 0;
        while !reader.has_ended {
            // A fault is never streamed.
            let stream_timeout = stream_timeout.filter(|_| !reader.transcoder.has_fault());
            if let Some(timeout) = stream_timeout
                && reader.has_output_to_send()
            {
                let answer = Answer::stream(self.status, reader.into_stream(timeout));
                return Ok(Relayed::Answer(answer));
            }
            let chunk = reader.chunks.next().await.transpose()?;
            if chunk.is_none() && reader.transcoder.is_blank() {
                return Ok(Relayed::Empty);
            }
            bytes_read += chunk.as_ref().map_or(0, Bytes::len);
            // A stream is limited only in each string, so its first chunk may exceed the limit.
            let size = if stream_timeout.is_some() { reader.transcoder.held() } else { bytes_read };
            reader.check_size(size)?;
            reader.reserve(0).await?;
            if let Err(cause) = reader.transcode(chunk) {
                return Ok(Relayed::NotJson(cause));
            }
        }

        reader.reserve(0).await?;
        if reader.transcoder.has_fault() {
            return Ok(Relayed::Fault(reader.output));
        }
        let response = reader.transcoder.response_range(&reader.output);
        let document = Document { json: reader.output, response };
        Ok(Relayed::Answer(Answer::relayed(self.status, document)))
    }
}

impl ReplyReader {
    /// Appends a chunk's encoded JSON to the output. `None` is the end of the reply.
    fn transcode(&mut self, chunk: Option<Bytes>) -> Result<(), NotJson> {
        let encoder = &TextEncoder::new(&*self.encoder, self.encoding, self.plain_text);
        self.has_ended = chunk.is_none();
        match chunk {
            Some(chunk) => self.transcoder.push(&chunk, encoder, &mut self.output),
            None => self.transcoder.finish(encoder, &mut self.output),
        }
    }

    fn check_size(&self, bytes: usize) -> Result<(), Fault> {
        if bytes > self.max_bytes {
            return Err(reply_too_large(self.max_bytes));
        }
        Ok(())
    }

    /// Counts what is buffered, and `additional` bytes more, against the server's memory budget.
    /// It waits if the budget is used up.
    async fn reserve(&mut self, additional: usize) -> Result<(), Fault> {
        let bytes = self.output.len() + self.transcoder.held() + additional;
        self.reservation.reserve_reply(bytes, self.copies).await
    }

    /// Returns whether a streamed reply has bytes that can be sent now. The document's last bytes
    /// are held back until the reply ends, because text after them would make the reply invalid.
    fn has_output_to_send(&self) -> bool {
        self.output.len() > 1 && !self.transcoder.is_whole()
    }

    fn into_stream(self, timeout: Duration) -> BoxStream<'static, Result<Bytes, Fault>> {
        let step = move |mut reader: Self| async move {
            let output = reader.next_output(timeout).await?;
            Ok(output.map(|output| (output, reader)))
        };
        try_unfold(self, step).boxed()
    }

    /// Returns the next bytes of a streamed reply, or `None` after the last.
    async fn next_output(&mut self, timeout: Duration) -> Result<Option<Bytes>, Fault> {
        while !self.has_ended && !self.has_output_to_send() {
            let Ok(outcome) = tokio::time::timeout(timeout, self.read_chunk()).await else {
                let cause = format!("the backend's stream sent nothing for {timeout:?}");
                let stalled = Fault::new(504, "the backend did not answer in time").because(cause);
                return Err(self.reservation.timed_out_waiting().unwrap_or(stalled));
            };
            outcome?;
        }
        let output = std::mem::take(&mut self.output);
        Ok((!output.is_empty()).then(|| output.into()))
    }

    async fn read_chunk(&mut self) -> Result<(), Fault> {
        let chunk = self.chunks.next().await.transpose()?;
        self.transcode(chunk).map_err(|error| {
            Fault::new(502, "the backend's reply is not JSON")
                .because(format_args!("the backend's reply is not JSON: {error}"))
        })?;
        self.check_size(self.transcoder.held())?;
        self.reserve(0).await
    }
}
