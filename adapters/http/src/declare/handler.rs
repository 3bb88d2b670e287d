//! Lets a plain async function be an operation.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use poem::http::StatusCode;
use poem_openapi::registry::Registry;
use poem_openapi::types::{ParseFromJSON, ToJSON, Type};

use super::arguments::Arguments;
use super::call::Context;
use super::types::{Slot, Types};
use crate::{Answer, Fault, Invocation, guard};

pub(super) type Running = BoxFuture<'static, Result<Answer, Fault>>;

/// An async function of a `Call<S>` and up to eight arguments. `Shape` is always inferred.
#[diagnostic::on_unimplemented(
    message = "this function cannot be an operation",
    note = "write `async fn(Call<S>, A, B, …) -> Result<R, Fault>`, where `S` is the service's state",
    note = "arguments and replies derive `Object`, `Enum` or `Union`, or are types like `String` and `Vec`"
)]
pub trait Handler<S, Shape>: Send + Sync + 'static {
    #[doc(hidden)]
    fn types() -> Types;

    #[doc(hidden)]
    fn start(&self, state: Arc<S>, call: Invocation<'_>, types: &Types) -> Result<Running, Fault>;
}

/// What an operation may return. `Kind` keeps the two implementations apart.
pub trait Reply<Kind> {
    fn slot(registry: &mut Registry) -> Option<Slot>;

    fn answer(self) -> Answer;
}

pub struct InOnly;
pub struct InOut;

impl Reply<InOnly> for () {
    fn slot(_: &mut Registry) -> Option<Slot> {
        None
    }

    fn answer(self) -> Answer {
        Answer::empty(StatusCode::ACCEPTED)
    }
}

impl<T: ToJSON> Reply<InOut> for T {
    fn slot(registry: &mut Registry) -> Option<Slot> {
        Some(slot::<T>(registry))
    }

    fn answer(self) -> Answer {
        Answer::reply(self.to_json().unwrap_or_default())
    }
}

fn slot<T: Type>(registry: &mut Registry) -> Slot {
    T::register(registry);
    Slot { schema: T::schema_ref(), is_required: T::IS_REQUIRED }
}

macro_rules! handler {
    ($($Argument:ident)*) => {
        impl<Function, Work, S, C, R, Kind, $($Argument),*> Handler<S, (C, R, Kind, $($Argument),*)>
            for Function
        where
            Function: Fn(C, $($Argument),*) -> Work + Send + Sync + 'static,
            Work: Future<Output = Result<R, Fault>> + Send + 'static,
            C: Context<S>,
            R: Reply<Kind>,
            $($Argument: ParseFromJSON,)*
        {
            fn types() -> Types {
                let mut registry = Registry::new();
                let arguments = vec![$(slot::<$Argument>(&mut registry)),*];
                let reply = R::slot(&mut registry);
                Types { arguments, reply, schemas: registry.schemas }
            }

            fn start(
                &self,
                state: Arc<S>,
                call: Invocation<'_>,
                types: &Types,
            ) -> Result<Running, Fault> {
                let context = C::new(state, call.caller, call.client).ok_or_else(guard::no_token)?;
                let _arguments = &mut Arguments::new(&call.envelope, types)?;
                let work = self(context, $(_arguments.parse_next::<$Argument>()?),*);
                Ok(Box::pin(async move { work.await.map(R::answer) }))
            }
        }
    };
}

handler!();
handler!(A0);
handler!(A0 A1);
handler!(A0 A1 A2);
handler!(A0 A1 A2 A3);
handler!(A0 A1 A2 A3 A4);
handler!(A0 A1 A2 A3 A4 A5);
handler!(A0 A1 A2 A3 A4 A5 A6);
handler!(A0 A1 A2 A3 A4 A5 A6 A7);
