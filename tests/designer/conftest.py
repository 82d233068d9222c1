import json
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from sklearn.utils import Bunch

from skmontage import explore
from skmontage.datasets import make_erp_study

NAMES = ["Fp1", "Fp2", "Fz", "C3", "Cz", "C4", "P7", "Pz", "P8", "O1", "O2"]


@pytest.fixture
def study():
    """Six people, with sources under Fz, Pz and O1."""
    return make_erp_study(n_subjects=6, n_epochs=60, channels=NAMES, random_state=0)


class Client:
    """Makes the page's requests."""

    def __init__(self, designer):
        self.designer, self.address = designer, urlsplit(designer.url)

    def send(self, method, path, body=None, headers=()):
        """Returns the open connection. A path that is not absolute follows the token."""
        connection = HTTPConnection(self.address.netloc, timeout=60)
        path = path if path.startswith("/") else self.address.path + path
        connection.request(method, path, body, dict(headers))
        return connection

    def request(self, *args, **kwargs):
        connection = self.send(*args, **kwargs)
        response = connection.getresponse()
        answer = Bunch(status=response.status, body=response.read(), headers=response.headers)
        connection.close()
        return answer

    def post(self, path, status=200, **content):
        answer = self.request("POST", f"api/{path}", json.dumps(content))
        assert answer.status == status, answer.body
        return (
            answer.body if path.startswith("export") and status == 200 else json.loads(answer.body)
        )

    def state(self):
        return json.loads(self.request("GET", "api/state").body)

    def keep(self, *channels, reference=None):
        return self.post("edit/montage", channels=channels, reference=reference)


@pytest.fixture
def start():
    """Start a designer on loopback, and return a client. `connect` gives one of any other."""
    designers = []

    def call(study, **options):
        designers.append(explore(study, browser=False, wait=False, n_random=2, **options))
        return Client(designers[-1])

    call.connect = Client
    yield call
    for designer in designers:
        designer.close()
