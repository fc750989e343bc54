package batch

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mrirecon/mrirecon/cmd/mrirecon/internal/job"
)

// item is one input and the name of its result.
type item struct {
	input     string // as it can be opened
	identity  string // as seen from the output folder
	subfolder string
	name      string // within the output folder, without an extension
}

// nameResults gives each item a name of its own, and sorts the items by it. The name is the
// input's stem, with as much of its path and extension as it takes to tell it from others.
func nameResults(items []item) {
	for i, it := range items {
		items[i].name = filepath.Join(it.subfolder, job.Stem(it.input))
	}
	for _, group := range clashes(items) {
		common := commonFolder(group)
		for _, it := range group {
			distinct := strings.TrimLeft(strings.TrimPrefix(it.identity, common), "./")
			it.name = filepath.Join(it.subfolder, strings.NewReplacer("/", "-", ".", "-", ":", "-").Replace(distinct))
		}
	}
	for _, group := range clashes(items) {
		for _, it := range group {
			it.name = it.uniqueName()
		}
	}
	for i, it := range items {
		if isReserved(it.name) {
			items[i].name = it.uniqueName()
		}
	}
	slices.SortFunc(items, func(a, b item) int { return strings.Compare(filepath.ToSlash(a.name), filepath.ToSlash(b.name)) })
}

// isReserved reports whether a summary might take this name.
func isReserved(name string) bool {
	var index, count int
	n, _ := fmt.Sscanf(strings.ToLower(name), summaryName+"-%d-of-%d", &index, &count)
	return n == 2 || strings.EqualFold(name, summaryName)
}

func (it item) uniqueName() string {
	sum := sha256.Sum256([]byte(it.identity))
	return fmt.Sprintf("%s-%x", it.name, sum[:4])
}

// clashes returns the groups of items that share a name, if case is ignored as on macOS.
func clashes(items []item) [][]*item {
	byName := map[string][]*item{}
	for i, it := range items {
		key := strings.ToLower(it.name)
		byName[key] = append(byName[key], &items[i])
	}
	var groups [][]*item
	for _, group := range byName {
		if len(group) > 1 {
			groups = append(groups, group)
		}
	}
	return groups
}

// commonFolder returns the longest prefix of the items' identities that ends in a slash.
func commonFolder(items []*item) string {
	common := items[0].identity
	for _, it := range items {
		for common != "" && !(strings.HasSuffix(common, "/") && strings.HasPrefix(it.identity, common)) {
			common = common[:len(common)-1]
		}
	}
	return common
}
