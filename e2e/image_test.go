package e2e_test

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"

	. "github.com/onsi/ginkgo/v2"
	. "github.com/onsi/gomega"
	"github.com/onsi/gomega/gbytes"
	"github.com/onsi/gomega/gexec"
)

// startRegistry returns the address of a registry on loopback, whose one user is
// ada, with the password sesame.
func startRegistry() string {
	GinkgoHelper()
	needs("docker-registry")
	users := write("htpasswd", "ada:$2b$04$ra36VrhCE/lTUR32.xUR8ez2gmn3zHqLXe9KsQkzc1IDWudV4DnAu\n")
	session := launch(exec.Command("docker-registry", "serve", write("config.yml", `
version: 0.1
log: {accesslog: {disabled: true}}
storage: {inmemory: {}}
http: {addr: "127.0.0.1:0"}
auth: {htpasswd: {realm: e2e, path: `+users+`}}
`)))
	listening := regexp.MustCompile(`listening on (127\.0\.0\.1:\d+)`)
	Eventually(session.Err).Should(gbytes.Say(listening.String()))
	return string(listening.FindSubmatch(session.Err.Contents())[1])
}

// ringlabWith is ringlab with further variables in its environment.
func ringlabWith(env []string, args ...string) *gexec.Session {
	GinkgoHelper()
	command := exec.Command(filepath.Join(bin, "ringlab"), args...)
	command.Dir = GinkgoT().TempDir()
	command.Env = append(os.Environ(), env...)
	return launch(command)
}

// buildKitPath returns a PATH whose docker command can use BuildKit.
func buildKitPath() string {
	GinkgoHelper()
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if exec.Command("env", "DOCKER_BUILDKIT=1", filepath.Join(dir, "docker"), "build", "--help").Run() == nil {
			return "PATH=" + dir + ":" + os.Getenv("PATH")
		}
	}
	skipUnless(false, "no docker command has BuildKit")
	return ""
}

var _ = Describe("An image", Label("docker", "full"), func() {
	BeforeEach(needsDocker)

	It("is pulled with the user's log-in, by a run and by nothing else", func() {
		registry := startRegistry()
		image := registry + "/e2e-" + strings.ToLower(rand.Text())
		configured := func(text string) string { return filepath.Dir(write("config.json", text)) }
		loggedIn := func(password string) string {
			return configured(fmt.Sprintf(`{"auths": {%q: {"auth": %q}}}`, registry, base64.StdEncoding.EncodeToString([]byte("ada:"+password))))
		}
		docker("import", "--change", `CMD ["true"]`, busyboxArchive(), image)
		docker("--config", loggedIn("sesame"), "push", image)
		docker("image", "rm", image)
		DeferCleanup(docker, "image", "rm", "--force", image)
		scenario := write("s.yaml", "programs: [{name: p, image: '"+image+"', finishes: true}]")
		helper := write("docker-credential-e2e", "#!/bin/sh\n"+`read host; [ "$1 $host" = "get `+registry+`" ] && echo '{"Username": "ada", "Secret": "sesame"}'`)
		Expect(os.Chmod(helper, 0o755)).To(Succeed())
		try := func(config string, status int, args ...string) string {
			GinkgoHelper()
			env := []string{"DOCKER_CONFIG=" + config, "PATH=" + filepath.Dir(helper) + ":" + os.Getenv("PATH")}
			stdout, stderr := finish(ringlabWith(env, append(args, scenario, "--runtime", "docker")...), status)
			return stdout + stderr
		}

		Expect(try(loggedIn("sesame"), 0, "doctor")).To(ContainSubstring("a run will pull it from " + registry))
		try(loggedIn("sesame"), 0, "check")
		Expect(try(loggedIn("sesame"), 2, "run", "--set", "programs.0.pull=never")).To(ContainSubstring("pull is never"))
		Expect(try(loggedIn("barley"), 2, "run")).To(And(ContainSubstring("docker login "+registry), Not(ContainSubstring("barley"))))
		Expect(try(configured(`{"credsStore": "absent"}`), 2, "run")).To(ContainSubstring("docker-credential-absent"))
		Expect(docker("images", "--quiet", image)).To(BeEmpty())

		Expect(try(loggedIn("sesame"), 0, "run")).To(ContainSubstring("pulling " + image))
		Expect(try(loggedIn("barley"), 0, "run")).NotTo(ContainSubstring("pulling"))
		for _, config := range []string{`{"credsStore": "e2e"}`, `{"credsStore": "absent", "credHelpers": {"` + registry + `": "e2e"}}`} {
			Expect(try(configured(config), 0, "run", "--set", "programs.0.pull=always")).To(ContainSubstring("pulling " + image))
		}
	})

	DescribeTable("is built", func(builder func() string) {
		base := busyboxImage()
		dir := filepath.Dir(write(".dockerignore", "*.log\nprivate\n!private/shown\n"))
		for name, text := range map[string]string{
			"kept": "", "dropped.log": "", "private/hidden": "", "private/shown": "",
			"build/app": "FROM " + base + " AS wanted\nARG WORD\nCOPY . /app\nRUN echo $WORD > /word\nFROM wanted\nRUN false\n",
			"s.yaml": `
programs:
  - name: p
    build: {context: ., dockerfile: build/app, target: wanted, args: {WORD: two words}}
    command: sleep 1000
steps:
  - {on: p, inside: true, run: "cat word; cd app; find . -type f ! -name .dockerignore | sort | xargs", expect: {matches: '^two words\n./build/app ./kept ./private/shown ./s.yaml\n$'}}
`,
		} {
			Expect(os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755)).To(Succeed())
			Expect(os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644)).To(Succeed())
		}
		_, stderr := finish(ringlabWith([]string{builder()}, "run", filepath.Join(dir, "s.yaml"), "--runtime", "docker"), 0)
		Expect(stderr).To(ContainSubstring("building the image of p"))

		broken := write("s.yaml", `programs: [{name: p, build: {context: ., inline: "FROM `+base+`\nRUN echo $((6*7)) errors >&2; exit 3"}}]`)
		_, stderr = finish(ringlabWith([]string{builder()}, "run", broken, "--runtime", "docker"), 2)
		Expect(stderr).To(MatchRegexp(`(?s)the build of p failed: .*42 errors`))
		Expect(docker("images", "--filter", "label="+base, "--format", "{{.Repository}}")).NotTo(ContainSubstring("ringlab"))
	},
		Entry("by the classic builder", func() string { return "DOCKER_BUILDKIT=0" }),
		Entry("by BuildKit", buildKitPath),
	)

	It("is refused if it needs a BuildKit that is not there", func() {
		scenario := write("s.yaml", `programs: [{name: p, build: {context: ., inline: "FROM scratch\nRUN --mount=type=cache,target=/c true"}}]`)
		expectUnfit("docker", "build.inline:2: RUN --mount needs BuildKit", func(args ...string) *gexec.Session {
			return ringlabWith([]string{"DOCKER_BUILDKIT=0"}, append(args, scenario)...)
		})
	})
})
