package manifest

import "crypto/sha256"

// Defaults that the packager writes into a manifest. Readers use the manifest's own values.
const (
	DefaultBlockSize     = 64 << 10
	DefaultPiecesPerPart = 32
)

// Part describes PiecesPerPart consecutive pieces; the last part, those that are left.
type Part struct {
	Version int     `json:"version"`
	Pieces  []Piece `json:"pieces"`
}

// Piece has one entry for each of the manifest's cells.
type Piece struct {
	Cells []CellData `json:"cells"`
}

// CellData describes the bytes of one cell in one piece. A cell may be empty.
type CellData struct {
	Size int `json:"size"`
	// Hashes is the SHA-256 of each block, end to end.
	Hashes []byte `json:"hashes,omitempty"`
}

// Block is the unit of transfer.
type Block struct {
	// Cell is an index into Manifest.Cells, or Coded.
	Cell int
	// Offset is where the block starts in the stored object of its track and piece,
	// which holds the track's cells end to end.
	Offset int
	Size   int
	Hash   [sha256.Size]byte
}

// Describe cuts a cell's bytes into blocks and hashes them.
func Describe(data []byte, blockSize int) CellData {
	described := CellData{Size: len(data)}
	for start := 0; start < len(data); start += blockSize {
		sum := sha256.Sum256(data[start:min(start+blockSize, len(data))])
		described.Hashes = append(described.Hashes, sum[:]...)
	}
	return described
}

// Blocks lists a piece's blocks cell by cell. A block's position in the list is its
// index in URLs and between peers.
func (m *Manifest) Blocks(p Piece) []Block {
	var blocks []Block
	trackSize := map[string]int{}
	for cell, data := range p.Cells {
		track := m.Cells[cell].Track
		for i := 0; i*m.BlockSize < data.Size; i++ {
			blocks = append(blocks, Block{
				Cell:   cell,
				Offset: trackSize[track] + i*m.BlockSize,
				Size:   min(m.BlockSize, data.Size-i*m.BlockSize),
				Hash:   [sha256.Size]byte(data.Hashes[i*sha256.Size:]),
			})
		}
		trackSize[track] += data.Size
	}
	return blocks
}
