package engine

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/docker/docker/client"
)

func TestTheEngineIsChosenAsByTheDockerCommand(t *testing.T) {
	for _, test := range []struct{ host, context, config, want string }{
		{"", "", "{}", client.DefaultDockerHost},
		{"", "", `{"currentContext": "a"}`, "unix:///a"},
		{"", "b", `{"currentContext": "a"}`, "unix:///b"},
		{"", "default", `{"currentContext": "a"}`, client.DefaultDockerHost},
		{"unix:///given", "b", `{"currentContext": "a"}`, "unix:///given"},
		{"", "c", "{}", `the context "c": there is none of that name`},
		{"", "", "{oops", "config.json"},
	} {
		files := map[string]string{"config.json": test.config}
		for _, name := range []string{"a", "b"} {
			files[fmt.Sprintf("contexts/meta/%x/meta.json", sha256.Sum256([]byte(name)))] = `{"Endpoints": {"docker": {"Host": "unix:///` + name + `"}}}`
		}
		t.Setenv("DOCKER_CONFIG", writeFiles(t, files))
		t.Setenv("DOCKER_HOST", test.host)
		t.Setenv("DOCKER_CONTEXT", test.context)
		if got, err := chosenEndpoint(); got.host != test.want && (err == nil || !strings.Contains(err.Error(), test.want)) {
			t.Errorf("%+v: got %q, %v", test, got.host, err)
		}
	}
}
