"""Write the OpenAPI document from the protos, or with --check, fail if it is out of date."""

import json
import re
import sys

from generate_reference import ROOT, Field, File, Message, read_protos

DOCUMENT = ROOT / "service/wearline_service/server/openapi.json"

_LONG = {"type": "string", "pattern": "^-?[0-9]+$"}  # JSON's numbers would lose digits.
_SCALARS = {
    Field.TYPE_DOUBLE: {"type": "number", "format": "double"},
    Field.TYPE_FLOAT: {"type": "number", "format": "float"},
    Field.TYPE_INT32: {"type": "integer", "format": "int32"},
    Field.TYPE_UINT32: {"type": "integer", "format": "int64", "minimum": 0},
    Field.TYPE_INT64: _LONG,
    Field.TYPE_UINT64: _LONG,
    Field.TYPE_BOOL: {"type": "boolean"},
    Field.TYPE_STRING: {"type": "string"},
    Field.TYPE_BYTES: {"type": "string", "format": "byte"},
}
_TEXT = {"type": "string"}
_ERROR = {
    "type": "object",
    "description": "Why a call failed, as the Connect protocol gives it.",
    "properties": {
        "code": _TEXT | {"description": "The gRPC status, as in `invalid_argument`."},
        "message": _TEXT | {"description": "The field at fault, the fact and the way out."},
        "details": {
            "type": "array",
            "description": "Messages of `google.rpc`, in base64.",
            "items": {"type": "object", "properties": {"type": _TEXT, "value": _TEXT}},
        },
    },
}
_HEADERS = {
    "Connect-Timeout-Ms": "How long the caller will wait, in milliseconds.",
    "X-Request-Id": "An id for the call's log line. It comes back in the response.",
}


def _reference(type_name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{type_name.rpartition('.')[2]}"}


def _body(type_name: str, **others: object) -> dict[str, object]:
    return {**others, "content": {"application/json": {"schema": _reference(type_name)}}}


def _comments(file: File) -> dict[tuple[int, ...], str]:
    return {
        tuple(at.path): re.sub(r"(?m)^ ", "", at.leading_comments).strip()
        for at in file.source_code_info.location
    }


def _property(field: Field, message: Message, comment: str) -> dict[str, object]:
    schema = _reference(field.type_name) if field.type_name else _SCALARS[field.type]
    if field.label == Field.LABEL_REPEATED:
        schema = {"type": "array", "items": schema}
    if field.HasField("oneof_index") and not field.proto3_optional:
        comment += f" One of the alternatives for `{message.oneof_decl[field.oneof_index].name}`."
    return {**schema, "description": comment}


def document(files: list[File]) -> dict[str, object]:
    schemas, paths, about = {"ConnectError": _ERROR}, {}, ""
    for file in files:
        said = _comments(file)
        for at, message in enumerate(file.message_type):
            place = (File.MESSAGE_TYPE_FIELD_NUMBER, at)
            fields = {
                field.json_name: _property(field, message, said[*place, 2, row])
                for row, field in enumerate(message.field)
            }
            schemas[message.name] = {"type": "object", "description": said[place]}
            schemas[message.name]["properties"] = fields
        for at, enum in enumerate(file.enum_type):
            place, names = (File.ENUM_TYPE_FIELD_NUMBER, at), [it.name for it in enum.value]
            meanings = (f"- `{name}`: {said[*place, 2, row]}" for row, name in enumerate(names))
            text = "\n".join([said[place], "", *meanings])
            schemas[enum.name] = {"type": "string", "enum": names, "description": text}
        for at, service in enumerate(file.service):
            about = said[File.SERVICE_FIELD_NUMBER, at]
            for row, method in enumerate(service.method):
                if not method.client_streaming:
                    text = said[File.SERVICE_FIELD_NUMBER, at, 2, row]
                    paths[f"/{file.package}.{service.name}/{method.name}"] = _path(method, text)
    bearer = {"bearer": {"type": "http", "scheme": "bearer"}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Wearline", "version": "v1", "description": about},
        "security": [{}, {"bearer": []}],
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": bearer},
    }


def _path(method, text: str) -> dict[str, object]:
    failures = {
        "400": "A refusal.",
        "401": "No valid token.",
        "429": "No room.",
        "504": "Too late.",
    }
    responses = {"200": _body(method.output_type, description="The answer.")}
    for status, meaning in (failures | {"default": "Another failure."}).items():
        responses[status] = _body("ConnectError", description=meaning)
    headers = [
        {"name": name, "in": "header", "description": meaning, "schema": _TEXT}
        for name, meaning in _HEADERS.items()
    ]
    post = {"operationId": method.name, "description": text, "parameters": headers}
    return {
        "post": post
        | {"requestBody": _body(method.input_type, required=True), "responses": responses}
    }


def main() -> None:
    fresh = json.dumps(document(read_protos()), indent=1) + "\n"
    if "--check" not in sys.argv:
        DOCUMENT.write_text(fresh, encoding="utf-8")
    elif DOCUMENT.read_text(encoding="utf-8") != fresh:
        sys.exit(f"{DOCUMENT.name} is out of date. Run `make protos`.")


if __name__ == "__main__":
    main()
