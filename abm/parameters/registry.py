"""Which laws a scenario can name with `law:`."""

from functools import reduce
from operator import or_
from types import GenericAlias
from typing import Any, ClassVar, TypeVar

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler, TypeAdapter
from pydantic_core import CoreSchema, core_schema

from abm.parameters.section import Section, key, refuse, shown, suggest

# kind of law -> name in YAML -> class
LAWS: dict[str, dict[str, type["Law"]]] = {}
SomeLaw = TypeVar("SomeLaw", bound="Law")


class Law(Section):
    """A sub-model's parameters. The equations are in `abm.laws` and, written apart, in `analysis.cohort`."""

    kind: ClassVar[str]
    law: str = key("Which law.")


def bundled(law: type[SomeLaw]) -> type[SomeLaw]:
    """List a class under the name that its `law` key defaults to."""
    LAWS.setdefault(law.kind, {})[law.model_fields["law"].default] = law
    return law


def shared_keys(kind: str) -> set[str]:
    """The keys that every law of a kind takes; a change of law keeps them."""
    keys = [set(law.model_fields) for law in LAWS.get(kind, {}).values()]
    return set.intersection(*keys) - {"law"} if len(keys) > 1 else set()


class ChosenByName:
    """Marks a field as holding whichever registered law its `law` key names."""

    def __get_pydantic_core_schema__(self, base: type[Law], handler: GetCoreSchemaHandler) -> CoreSchema:
        def choose(given: Any) -> Law:
            if isinstance(given, base):
                given = given.model_dump()
            laws = LAWS.get(base.kind, {})
            if not isinstance(given, dict) or "law" not in given:
                raise ValueError(
                    f"no law is named. Write {{law: NAME, ...}}, with one of: {', '.join(laws)}."
                )
            name = given["law"]
            if not isinstance(name, str) or name not in laws:
                raise refuse([(("law",), f"{shown(name)} is not a {base.kind} law. {suggest(name, laws)}")])
            return laws[name].model_validate(given)

        as_dict = core_schema.plain_serializer_function_ser_schema(
            lambda law, info: law.model_dump(mode=info.mode, by_alias=True, exclude_none=info.exclude_none),
            info_arg=True,
        )
        return core_schema.no_info_plain_validator_function(
            choose, serialization=as_dict, metadata={"kind": base.kind}
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        kind = schema["metadata"]["kind"]
        # Asking for a list makes even a lone law a reference, like the others.
        list_of_laws: Any = GenericAlias(list, reduce(or_, LAWS[kind].values()))
        laws = TypeAdapter(list_of_laws).core_schema
        return {"title": f"{kind} law", "required": ["law"], **handler(laws)["items"]}
