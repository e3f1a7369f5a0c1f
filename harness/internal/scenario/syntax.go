package scenario

import (
	"errors"
	"regexp"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/token"

	"github.com/ringlab/ringlab/internal/units"
)

// screen refuses what the parser would misread or take very long over.
func (r *treeReader) screen(tokens token.Tokens, path string) error {
	var brackets, dashes, keys, line int
	for _, t := range tokens {
		if t.Position.Line != line {
			line = t.Position.Line
			dashes = 0
		}
		switch t.Type {
		case token.TagType:
			return r.fail(t, path, `a value that begins with "!" needs quotes, as in "!= 0"`)
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets--
		case token.CollectEntryType:
			if number, ok := splitNumber(t); ok {
				return r.fail(t, path, "within braces a comma ends the value, so %.60q is not one number; %s", number, units.CommaRemedy)
			}
		case token.SequenceEntryType, token.MappingKeyType:
			dashes++
		case token.MappingValueType:
			if keys++; keys > maxKeys {
				return r.fail(t, path, "there are more keys than the limit of %d", maxKeys)
			}
			if t.Prev != nil && len(t.Prev.Value) > maxKeyLength {
				return r.fail(t.Prev, path, "this key is longer than the limit of %d bytes", maxKeyLength)
			}
		default:
		}
		if brackets+dashes > maxDepth {
			return r.fail(t, path, "values are nested deeper than the limit of %d", maxDepth)
		}
	}
	return nil
}

// splitNumber reports whether a comma stands within the value of a key, as in
// {requests: 20,000}, and returns that value.
func splitNumber(comma *token.Token) (string, bool) {
	before := comma.Prev
	after := comma.Next
	if before == nil || after == nil || before.PreviousType() != token.MappingValueType || after.NextType() == token.MappingValueType {
		return "", false
	}
	number := before.Value + "," + after.Value
	return number, digitsAroundComma.MatchString(number) && strings.HasPrefix(after.Origin, after.Value)
}

var digitsAroundComma = regexp.MustCompile(`^[^,]*\d,\d`)

// syntaxError adds a remedy for the slips that this format invites.
func (r *treeReader) syntaxError(err error, text, path string) error {
	e, ok := errors.AsType[yaml.Error](err)
	if !ok || e.GetToken() == nil {
		return r.fail(nil, path, "not valid YAML: %v", err)
	}
	return r.fail(e.GetToken(), path, "not valid YAML: %s%s", e.GetMessage(), SyntaxRemedy(text, e.GetToken().Position.Line))
}

// SyntaxRemedy returns the end of an error about a line that is not valid YAML: what to
// do about a usual slip in it, or else nothing.
func SyntaxRemedy(text string, number int) string {
	lines := strings.Split(text, "\n")
	if number < 1 || number > len(lines) {
		return ""
	}
	switch line := lines[number-1]; {
	case strings.Contains(line, ": >"):
		return `; a value that begins with ">" needs quotes, as in ">= 0.3"`
	case strings.Contains(line, "{{"):
		return "; " + templateRemedy
	case strings.Contains(line, "\u00a0"):
		return "; the line has a no-break space, so retype its spaces"
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
		return "; indent with spaces, not tabs"
	default:
		return ""
	}
}

const templateRemedy = "a value with {{ }} in it needs quotes"
