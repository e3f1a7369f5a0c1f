package node

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func noEnvironment(string) string { return "" }

func TestBadUsage(t *testing.T) {
	for args, want := range map[string]string{
		"--nope":                     "flag provided but not defined: --nope",
		"stray":                      `unexpected argument "stray"`,
		"--listen 3128":              `--listen: "3128" is not HOST:PORT`,
		"--listen :3128":             "--listen :3128 is beyond loopback; say whom to serve with --allow, such as --allow 10.0.0.0/8",
		"--peer-listen 192.0.2.1:74": "--peer-listen is beyond loopback and there is no key; set RINGNODE_KEY or --key-file, or accept any peer with --insecure",
		"--peer a:b":                 `invalid value "a:b" for --peer: "a:b" is not HOST or HOST:PORT`,
		"--allow lan":                `invalid value "lan" for --allow: "lan" is neither an address nor a network such as 10.0.0.0/8`,
		"--connect-port 0":           `invalid value "0" for --connect-port: "0" is not a port from 1 to 65535`,
		"--origin example.test":      `invalid value "example.test" for --origin: "example.test" is not of the form http[s]://HOST[:PORT][/PATH]`,
		"--group-capacity 5":         "group capacity 5 and capacity 256MiB must both be objects or both be bytes",
		"--max-object 5":             "--max-object needs a unit, as in 5MB",
	} {
		_, err := parse(strings.Fields(args), noEnvironment)
		equal(t, "the error for "+args, fmt.Sprint(err), want)
	}
}

func TestFlagsComeBeforeTheEnvironment(t *testing.T) {
	environment := map[string]string{"RINGNODE_PEER": "a, [::1]:5", "RINGNODE_GROUP": "theirs", "RINGNODE_KEY": testKey}
	getenv := func(name string) string { return environment[name] }
	o, err := parse([]string{"--group", "ours"}, getenv)
	check(t, err)
	equal(t, "the options", fmt.Sprint(o.peers, o.overlay.Group, o.peerListen), "[{a 7400} {::1 5}]ours{ 7400}")

	environment["RINGNODE_KEY"] = "hunter2"
	_, err = parse(nil, getenv)
	equal(t, "the error", fmt.Sprint(err), "the key has 7 characters and needs 32; make one with 'openssl rand -hex 32'")
}

func TestAKeyFileReadsAsPeopleSaveIt(t *testing.T) {
	utf16 := "\xff\xfe" + strings.Join(strings.Split(testKey+"\r\n", ""), "\x00") + "\x00"
	for _, text := range []string{testKey, testKey + "\n", "\uFEFF" + testKey + "\r\n", utf16} {
		path := filepath.Join(t.TempDir(), "key")
		check(t, os.WriteFile(path, []byte(text), 0o600))
		o, err := parse([]string{"--key-file", path}, noEnvironment)
		check(t, err)
		equal(t, "the secret", o.secret, testKey)
	}
}

func TestHelpGoesToStandardOutput(t *testing.T) {
	var stdout, stderr strings.Builder
	equal(t, "the exit status", command(t.Context(), []string{"--help"}, noEnvironment, &stdout, &stderr), 0)
	equal(t, "standard error", stderr.String(), "")
	if want := "  --listen ADDRESS\n        address for clients (default 127.0.0.1:3128)\n"; !strings.Contains(stdout.String(), want) {
		t.Errorf("%q is missing from\n%s", want, &stdout)
	}
}

func TestAWildcardBecomesTheAddressThatReachesThePeer(t *testing.T) {
	seed := startNode(t).peer.Sockets.Addr()
	own, _, err := peerAddresses(t.Context(), endpoint{"0.0.0.0", 7}, []endpoint{{"127.0.0.1", seed.Port()}})
	check(t, err)
	equal(t, "the address", own.String(), "127.0.0.1:7")
}
