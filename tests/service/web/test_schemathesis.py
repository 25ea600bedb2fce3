"""Generated requests against the OpenAPI document. FUZZ_EXAMPLES makes the run longer."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.samples import STORY, SUITE, post
from tests.servers import ForkedService

CONFIG = """
[checks]
enabled = false
not_a_server_error.enabled = true
status_code_conformance.enabled = true
content_type_conformance.enabled = true
response_schema_conformance.enabled = true
unsupported_method.enabled = true
allow_header_conformance.enabled = true

# An id may end in /stays, so PUT and DELETE on this path are those of such a product.
[[operations]]
include-path = "/products/{id}/stays"
checks.unsupported_method.enabled = false
"""


@pytest.mark.slow
def test_no_500_and_no_answer_outside_the_schema(tmp_path):
    (tmp_path / "schemathesis.toml").write_text(CONFIG)
    with ForkedService(tmp_path) as service:
        command = [Path(sys.executable).with_name("schemathesis"), "run"]
        command += ["--max-examples", os.environ.get("FUZZ_EXAMPLES", "15"), "--seed", "1"]
        command += ["--phases", "examples,coverage,fuzzing", "--suppress-health-check", "all"]
        command += ["--request-timeout", "120", f"{service.url}/openapi.json"]
        # Reads go first, while the product of the examples is still there.
        service.http.put("/products/suite", json=SUITE).raise_for_status()
        post(service.http, STORY).raise_for_status()
        for choice in ("--include-method", "--exclude-method"):
            done = subprocess.run(
                [*command, choice, "GET"], capture_output=True, text=True, cwd=tmp_path
            )
            print(done.stdout, done.stderr)
            assert done.returncode == 0
        assert service.http.get("/products").is_success
    assert "Unexpected error" not in service.log.read_text()
