package swarm

import (
	"bytes"
	"crypto/rand"
	"crypto/subtle"
	"crypto/tls"
	"encoding/json"
	"io"
	"log"
	"net"
	"net/http"
	"runtime"
	"time"

	api "github.com/docker/docker/api/types/registry"
	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/ringlab/ringlab/harness/internal/runtime/docker/engine"
)

// A registry serves one image by its digest, to those who have its password. It has
// only the part of the OCI distribution protocol that a pull needs.
type registry struct {
	password string
	manifest digest.Digest
	// pages has all that there is to get, by its path.
	pages map[string]page
}

type page struct {
	oci.Descriptor
	content []byte
}

// newRegistry returns the registry of an image with one layer, which is a tar archive.
func newRegistry(layer []byte) *registry {
	r := &registry{password: rand.Text(), pages: map[string]page{"/v2/": {}}}
	files := r.add("blobs", oci.MediaTypeImageLayer, layer)
	// Neither of these can fail to be encoded.
	config, _ := json.Marshal(oci.Image{
		Platform: oci.Platform{OS: "linux", Architecture: runtime.GOARCH},
		Config:   oci.ImageConfig{Env: []string{engine.LibraryPath}},
		RootFS:   oci.RootFS{Type: "layers", DiffIDs: []digest.Digest{files.Digest}},
	})
	manifest, _ := json.Marshal(oci.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: oci.MediaTypeImageManifest,
		Config: r.add("blobs", oci.MediaTypeImageConfig, config), Layers: []oci.Descriptor{files},
	})
	r.manifest = r.add("manifests", oci.MediaTypeImageManifest, manifest).Digest
	return r
}

func (r *registry) add(kind, mediaType string, content []byte) oci.Descriptor {
	d := oci.Descriptor{MediaType: mediaType, Digest: digest.FromBytes(content), Size: int64(len(content))}
	r.pages["/v2/"+repository+"/"+kind+"/"+d.Digest.String()] = page{d, content}
	return d
}

func (r *registry) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	_, password, _ := request.BasicAuth()
	p, found := r.pages[request.URL.Path]
	switch {
	case subtle.ConstantTimeCompare([]byte(password), []byte(r.password)) != 1:
		w.Header().Set("WWW-Authenticate", `Basic realm="ringlab"`)
		w.WriteHeader(http.StatusUnauthorized)
	case request.Method != http.MethodGet && request.Method != http.MethodHead:
		w.WriteHeader(http.StatusMethodNotAllowed)
	case !found:
		w.WriteHeader(http.StatusNotFound)
	case p.content != nil:
		w.Header().Set("Content-Type", p.MediaType)
		w.Header().Set("Docker-Content-Digest", p.Digest.String())
		http.ServeContent(w, request, "", time.Time{}, bytes.NewReader(p.content))
	}
}

// serve answers on a listener until stop is called. Engines cannot verify its
// certificate, so TLS only hides the password; the digest is what they trust.
func (r *registry) serve(l net.Listener) (stop func(), _ error) {
	own, err := newSecret().tls()
	if err != nil {
		return nil, err
	}
	server := &http.Server{Handler: r, ReadHeaderTimeout: time.Minute, ErrorLog: log.New(io.Discard, "", 0)}
	go func() { _ = server.Serve(tls.NewListener(l, &tls.Config{Certificates: own.Certificates})) }() // it ends with stop
	return func() { _ = server.Close() }, nil
}

// A source is where an engine finds the image.
type source struct {
	reference string
	// login is empty, or as the engine's API encodes it.
	login string
}

// at returns the source for engines that reach the registry at an address.
func (r *registry) at(address string) source {
	login, _ := api.EncodeAuthConfig(api.AuthConfig{Username: "ringlab", Password: r.password, ServerAddress: address}) // plain fields cannot fail
	return source{address + "/" + repository + "@" + r.manifest.String(), login}
}
