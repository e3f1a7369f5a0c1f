package engine

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/docker/cli/cli/config"
	"github.com/docker/cli/cli/config/configfile"
	"github.com/docker/cli/cli/config/types"
	"github.com/docker/docker/api/types/registry"
	"github.com/docker/docker/client"
)

// configDir is the docker command's folder. The library would remember its first answer.
func configDir() string {
	home, _ := os.UserHomeDir()
	return cmp.Or(os.Getenv(config.EnvOverrideConfigDir), filepath.Join(home, ".docker"))
}

// userConfig reads the docker command's config.json. One that belongs to somebody
// else, as after su, counts as empty.
func userConfig() (*configfile.ConfigFile, error) {
	file, err := config.Load(configDir())
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, Unfit("Docker's configuration", err.Error(), "mend that file, or name another folder in DOCKER_CONFIG")
	}
	return file, nil
}

func forAPI(logIn types.AuthConfig) registry.AuthConfig {
	return registry.AuthConfig{
		Username: logIn.Username, Password: logIn.Password, ServerAddress: logIn.ServerAddress,
		IdentityToken: logIn.IdentityToken, RegistryToken: logIn.RegistryToken,
	}
}

// An endpoint is the address of an engine.
type endpoint struct {
	host string
	// namedBy is what chose it, for messages.
	namedBy string
}

// chosenEndpoint picks the engine as the docker command does.
func chosenEndpoint() (endpoint, error) {
	if host := os.Getenv(client.EnvOverrideHost); host != "" {
		return endpoint{host, client.EnvOverrideHost}, nil
	}
	name := os.Getenv("DOCKER_CONTEXT")
	if name == "" {
		file, err := userConfig()
		if err != nil {
			return endpoint{}, err
		}
		name = file.CurrentContext
	}
	if name == "" || name == "default" {
		return endpoint{client.DefaultDockerHost, "the default context"}, nil
	}
	host, err := contextHost(name)
	if err != nil {
		return endpoint{}, Unfit(findingName, fmt.Sprintf("the context %q: %v", name, err), "choose one that `docker context ls` lists")
	}
	return endpoint{host, fmt.Sprintf("the context %q", name)}, nil
}

func contextHost(name string) (string, error) {
	dir := filepath.Join(configDir(), "contexts")
	path := filepath.Join(dir, "meta", fmt.Sprintf("%x", sha256.Sum256([]byte(name))), "meta.json")
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", errors.New("there is none of that name in " + dir)
	} else if err != nil {
		return "", err
	}
	var meta struct {
		Endpoints struct{ Docker struct{ Host string } }
	}
	if err := json.Unmarshal(text, &meta); err != nil {
		return "", fmt.Errorf("%s: %w", path, err)
	}
	return cmp.Or(meta.Endpoints.Docker.Host, client.DefaultDockerHost), nil
}
