// Broken is ringnode with a defect, which the name that it is run by selects.
// The suite uses it to show that expectations and checks can fail.
package main

import (
	"bytes"
	"io"
	"log"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ringlab/ringlab/node"
)

// flagDefects spoil the node's settings.
var flagDefects = map[string]func(args []string) []string{
	"forgetful": func(args []string) []string { return append(args, "--capacity", "1", "--group-capacity", "0") },
	"chatty":    func(args []string) []string { return append(args, "--route-puts") },
	"secretive": func(args []string) []string { return without(args, "--counters-fd") },
	"lonely":    func(args []string) []string { return without(args, "--peer") },
}

// answerDefects spoil its answers.
var answerDefects = map[string]func(r *http.Response){
	"garbling": func(r *http.Response) {
		body, _ := io.ReadAll(r.Body)
		body[len(body)/2] ^= 1
		r.Body = io.NopCloser(bytes.NewReader(body))
	},
	"refusing":  func(r *http.Response) { r.StatusCode = http.StatusServiceUnavailable },
	"boastful":  func(r *http.Response) { r.Header.Set("Cache-Status", "ringnode; hit") },
	"wandering": func(r *http.Response) { r.Header.Set("Cache-Status", r.Header.Get("Cache-Status")+"; ring-hops=20") },
	"mortal":    func(*http.Response) { log.Fatal("famous last words") },
	"sluggish":  func(*http.Response) { time.Sleep(time.Second) },
}

func without(args []string, flag string) []string {
	if i := slices.Index(args, flag); i >= 0 {
		return slices.Delete(args, i, i+2)
	}
	return args
}

func main() {
	name, args := filepath.Base(os.Args[0]), os.Args[1:]
	if spoil, ok := flagDefects[name]; ok {
		os.Exit(node.Main(spoil(args)))
	}
	const outer, inner = "127.0.0.1:3128", "127.0.0.1:3129"
	go func() { os.Exit(node.Main(append(args, "--listen", inner))) }()
	log.Fatal(http.ListenAndServe(outer, &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			if !r.Out.URL.IsAbs() {
				r.Out.URL.Scheme, r.Out.URL.Host, r.Out.Host = "http", inner, inner
			}
		},
		Transport: &http.Transport{Proxy: func(r *http.Request) (*url.URL, error) {
			if r.URL.Host == inner {
				return nil, nil
			}
			return &url.URL{Scheme: "http", Host: inner}, nil
		}},
		ModifyResponse: func(r *http.Response) error {
			if strings.HasPrefix(r.Request.URL.Path, "/objects/") {
				answerDefects[name](r)
			}
			return nil
		},
	}))
}
