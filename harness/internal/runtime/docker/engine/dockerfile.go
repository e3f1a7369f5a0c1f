package engine

import (
	"regexp"
	"slices"
	"strings"
)

var (
	// buildKitFlags has the flags of each instruction that the classic builder lacks.
	buildKitFlags = map[string][]string{
		"RUN":  {"--mount", "--network", "--security", "--device"},
		"COPY": {"--chmod", "--link", "--parents", "--exclude"},
		"ADD":  {"--chmod", "--link", "--exclude", "--checksum", "--keep-git-dir", "--unpack"},
	}
	hereDocument     = regexp.MustCompile(`^\d*<<-?["']?(\w+)["']?$`)
	platformVariable = regexp.MustCompile(`^--platform=\$\{?(BUILD|TARGET)`)
)

// needsBuildKit returns the first instruction of a Dockerfile that the classic builder
// would stumble over, or the line 0.
func needsBuildKit(dockerfile string) (line int, feature string) {
	lines := strings.Split(dockerfile, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	var words []string
	for i, text := range lines {
		if text == "" || text[0] == '#' {
			continue
		}
		if len(words) == 0 {
			line = i + 1
		}
		text, continues := strings.CutSuffix(text, `\`)
		if words = append(words, strings.Fields(text)...); continues || len(words) == 0 {
			continue
		}
		if feature := buildKitFeature(strings.ToUpper(words[0]), words[1:], lines[i+1:]); feature != "" {
			return line, feature
		}
		words = nil
	}
	return 0, ""
}

func buildKitFeature(instruction string, args, following []string) string {
	inFlags := true
	for _, arg := range args {
		inFlags = inFlags && strings.HasPrefix(arg, "--")
		flag, _, _ := strings.Cut(arg, "=")
		switch here := hereDocument.FindStringSubmatch(arg); {
		case inFlags && slices.Contains(buildKitFlags[instruction], flag):
			return instruction + " " + flag
		case instruction == "FROM" && platformVariable.MatchString(arg):
			return "FROM " + arg
		case here != nil && buildKitFlags[instruction] != nil && slices.Contains(following, here[1]):
			return instruction + " with a here-document"
		}
	}
	return ""
}
