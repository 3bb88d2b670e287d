//! Lets a plain async function be an operation.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::StatusCode;
use poem_openapi::registry::Registry;
use poem_openapi::types::{ParseFromJSON, ToJSON, Type};
use tracing::Instrument;

use super::arguments::Arguments;
use super::call::FirstParameter;
use super::types::{TypeOfValue, Types};
use crate::{Answer, Fault, IntoFault, Invocation};

pub(super) type Work = BoxFuture<'static, Result<Answer, Fault>>;

/// An async function of a `Call<S>` and up to eight arguments, which fails with an `E`. `Shape` is always inferred.
#[diagnostic::on_unimplemented(
    message = "this function cannot be an operation",
    note = "write `async fn(Call<S>, A, B, …) -> Result<R, Fault>`, where `S` is the service's state",
    note = "arguments and replies derive `Object`, `Enum` or `Union`, or are types like `String` and `Vec`"
)]
pub trait Handler<S, E, Shape>: Send + Sync + 'static {
    #[doc(hidden)]
    fn types() -> Types;

    #[doc(hidden)]
    fn start(&self, state: Arc<S>, call: Invocation<'_>, types: &Types) -> Result<Work, Fault>;
}

/// What an operation may return. `Kind` keeps the two implementations apart.
pub trait Reply<Kind> {
    fn type_of(registry: &mut Registry) -> Option<TypeOfValue>;

    fn answer(self) -> Answer;
}

pub struct InOnly;
pub struct InOut;

impl Reply<InOnly> for () {
    fn type_of(_: &mut Registry) -> Option<TypeOfValue> {
        None
    }

    fn answer(self) -> Answer {
        Answer::empty(StatusCode::ACCEPTED)
    }
}

impl<T: ToJSON> Reply<InOut> for T {
    fn type_of(registry: &mut Registry) -> Option<TypeOfValue> {
        Some(type_of::<T>(registry))
    }

    fn answer(self) -> Answer {
        Answer::reply(self.to_json().unwrap_or_default())
    }
}

fn type_of<T: Type>(registry: &mut Registry) -> TypeOfValue {
    T::register(registry);
    TypeOfValue { schema: T::schema_ref(), is_required: T::IS_REQUIRED }
}

macro_rules! handler {
    ($($Argument:ident)*) => {
        impl<Function, Outcome, S, E, C, R, Kind, $($Argument),*> Handler<S, E, (C, R, Kind, $($Argument),*)>
            for Function
        where
            Function: Fn(C, $($Argument),*) -> Outcome + Send + Sync + 'static,
            Outcome: Future<Output = Result<R, E>> + Send + 'static,
            E: IntoFault,
            C: FirstParameter<S>,
            R: Reply<Kind>,
            $($Argument: ParseFromJSON,)*
        {
            fn types() -> Types {
                let mut registry = Registry::new();
                let arguments = vec![$(type_of::<$Argument>(&mut registry)),*];
                let reply = R::type_of(&mut registry);
                Types { arguments, reply, schemas: registry.schemas }
            }

            fn start(
                &self,
                state: Arc<S>,
                call: Invocation<'_>,
                types: &Types,
            ) -> Result<Work, Fault> {
                let first = C::new(state, &call).ok_or("an anonymous call reached an operation")?;
                let _arguments = &mut Arguments::new(&call.request.envelope, types)?;
                let span = first.span();
                let work = self(first, $(_arguments.parse_next::<$Argument>()?),*).instrument(span);
                Ok(Box::pin(async move { work.await.map(R::answer).map_err(E::into_fault) }))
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
