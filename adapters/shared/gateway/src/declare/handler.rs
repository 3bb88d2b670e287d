//! Lets a plain async function be an operation.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::StatusCode;
use poem_openapi::registry::Registry;
use poem_openapi::types::{ParseFromJSON, ToJSON, Type};
use tracing::Instrument;

use super::arguments::Arguments;
use super::call::FirstParameter;
use super::types::{FunctionTypes, ValueType};
use crate::{Answer, Fault, IntoFault, Invocation};

pub(super) type OperationFuture = BoxFuture<'static, Result<Answer, Fault>>;

/// An async function that takes a `Call<S>` and up to eight arguments, and fails with an `E`.
///
/// The compiler always infers `Shape`, which distinguishes the implementations for each signature.
#[diagnostic::on_unimplemented(
    message = "this function cannot be an operation",
    note = "write `async fn(Call<S>, A, B, …) -> Result<R, Fault>`, where `S` is the service's state",
    note = "arguments and replies derive `Object`, `Enum` or `Union`, or are types like `String` and `Vec`"
)]
pub trait Handler<S, E, Shape>: Send + Sync + 'static {
    #[doc(hidden)]
    fn types() -> FunctionTypes;

    #[doc(hidden)]
    fn start(
        &self,
        state: Arc<S>,
        call: Invocation<'_>,
        types: &FunctionTypes,
    ) -> Result<OperationFuture, Fault>;
}

/// A type that an operation may return. The marker `Kind` keeps the two implementations from
/// overlapping.
pub trait Reply<Kind> {
    fn type_of(registry: &mut Registry) -> Option<ValueType>;

    fn answer(self) -> Answer;
}

/// Marks an operation that returns nothing, which Axis2 calls in-only.
pub struct InOnly;
/// Marks an operation that returns a value, which Axis2 calls in-out.
pub struct InOut;

impl Reply<InOnly> for () {
    fn type_of(_: &mut Registry) -> Option<ValueType> {
        None
    }

    fn answer(self) -> Answer {
        Answer::empty(StatusCode::ACCEPTED)
    }
}

impl<T: ToJSON> Reply<InOut> for T {
    fn type_of(registry: &mut Registry) -> Option<ValueType> {
        Some(type_of::<T>(registry))
    }

    fn answer(self) -> Answer {
        Answer::reply(self.to_json().unwrap_or_default())
    }
}

fn type_of<T: Type>(registry: &mut Registry) -> ValueType {
    T::register(registry);
    ValueType { schema: T::schema_ref(), is_required: T::IS_REQUIRED }
}

/// Implements [`Handler`] for functions with the given argument types.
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
            fn types() -> FunctionTypes {
                let mut registry = Registry::new();
                let arguments = vec![$(type_of::<$Argument>(&mut registry)),*];
                let reply = R::type_of(&mut registry);
                FunctionTypes { arguments, reply, schemas: registry.schemas }
            }

            fn start(
                &self,
                state: Arc<S>,
                call: Invocation<'_>,
                types: &FunctionTypes,
            ) -> Result<OperationFuture, Fault> {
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
