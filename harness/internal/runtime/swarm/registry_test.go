package swarm

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

func ask(r *registry, method, path, password string) *httptest.ResponseRecorder {
	request := httptest.NewRequest(method, "/v2/"+path, nil)
	if password != "" {
		request.SetBasicAuth("ringlab", password)
	}
	answer := httptest.NewRecorder()
	r.ServeHTTP(answer, request)
	return answer
}

func TestTheReferenceFixesEveryByte(t *testing.T) {
	r := newRegistry([]byte("files"))
	get := func(kind string, want digest.Digest) []byte {
		body := ask(r, http.MethodGet, repository+"/"+kind+"/"+want.String(), r.password).Body.Bytes()
		if got := digest.FromBytes(body); got != want {
			t.Fatalf("%s %s has the digest %s", kind, want, got)
		}
		return body
	}
	var manifest oci.Manifest
	if err := json.Unmarshal(get("manifests", r.manifest), &manifest); err != nil {
		t.Fatal(err)
	}
	get("blobs", manifest.Config.Digest)
	if layer := get("blobs", manifest.Layers[0].Digest); string(layer) != "files" {
		t.Errorf("the layer is %q", layer)
	}
	if got, want := r.at("127.0.0.1:30000").reference, "127.0.0.1:30000/ringlab-agent@"+r.manifest.String(); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestTheRegistryGivesNothingElseAndToNobodyElse(t *testing.T) {
	r := newRegistry([]byte("files"))
	manifest := repository + "/manifests/" + r.manifest.String()
	for _, test := range []struct {
		method, path, password string
		want                   int
	}{
		{http.MethodGet, "", "", http.StatusUnauthorized},
		{http.MethodGet, manifest, "", http.StatusUnauthorized},
		{http.MethodGet, manifest, newRegistry(nil).password, http.StatusUnauthorized},
		{http.MethodPut, manifest, r.password, http.StatusMethodNotAllowed},
		{http.MethodDelete, manifest, r.password, http.StatusMethodNotAllowed},
		{http.MethodPost, repository + "/blobs/uploads/", r.password, http.StatusMethodNotAllowed},
		{http.MethodGet, repository + "/manifests/latest", r.password, http.StatusNotFound},
		{http.MethodGet, "_catalog", r.password, http.StatusNotFound},
	} {
		if got := ask(r, test.method, test.path, test.password); got.Code != test.want || got.Body.Len() > 0 {
			t.Errorf("%s %s: got %d and %q, want %d", test.method, test.path, got.Code, got.Body, test.want)
		}
	}
}
