"""The codec's network: tokens to complex symbols, a noisy channel, and symbols back to tokens.

The sentences of a batch are equally long, so nothing is padded. Each has its own SINR, and keeps
its own number of symbols per token: one model serves every rate.
"""

from __future__ import annotations

import torch
from torch import Tensor, nn

MOST_SYMBOLS = 16  # per token
_KNOWN_SINR_DB = -10.0, 30.0  # Training stays within this, so the decoder is told no more.


class Context(nn.Module):
    """Transformer layers. A short convolution tells them of word order, at any length."""

    def __init__(self, width: int, layers: int) -> None:
        super().__init__()
        self.neighbours = nn.Conv1d(width, width, kernel_size=3, padding=1, groups=4)
        layer = nn.TransformerEncoderLayer(
            width, 4, 2 * width, dropout=0, batch_first=True, norm_first=True
        )
        self.layers = nn.TransformerEncoder(
            layer, layers, nn.LayerNorm(width), enable_nested_tensor=False
        )

    def forward(self, states: Tensor) -> Tensor:
        """Mix states of shape (sentences, tokens, width) along each sentence."""
        return self.layers(states + self.neighbours(states.mT).mT)


class Codec(nn.Module):
    """An encoder and a decoder, which share one table of token vectors."""

    def __init__(self, vocabulary_size: int, width: int) -> None:
        super().__init__()
        self.tokens = nn.Embedding(vocabulary_size, width)
        nn.init.normal_(self.tokens.weight, std=width**-0.5)
        self.token_bias = nn.Parameter(torch.zeros(vocabulary_size))
        self.rate = nn.Embedding(MOST_SYMBOLS + 1, width)
        nn.init.normal_(self.rate.weight, std=0.1)
        self.encoder = Context(width, layers=1)
        self.to_symbols = nn.Linear(width, 2 * MOST_SYMBOLS)
        self.from_symbols = nn.Sequential(
            nn.Linear(3 * MOST_SYMBOLS + 1, 4 * width), nn.GELU(), nn.Linear(4 * width, width)
        )
        self.decoder = Context(width, layers=3)

    def encode(self, tokens: Tensor, symbols: Tensor) -> Tensor:
        """Return complex symbols, zero beyond the first `symbols`, of mean power 1 per sentence."""
        states = self.tokens(tokens) * self.tokens.embedding_dim**0.5 + self.rate(symbols)[:, None]
        pairs = self.to_symbols(self.encoder(states)).unflatten(-1, (MOST_SYMBOLS, 2))
        pairs = pairs * _in_use(symbols)[..., None]
        power = pairs.square().sum((1, 2, 3)) / (tokens.shape[1] * symbols)
        return torch.view_as_complex(pairs / power.sqrt()[:, None, None, None])

    def decode(self, received: Tensor, symbols: Tensor, sinr_db: Tensor) -> Tensor:
        """Return a score for every token of the vocabulary, at each place in each sentence."""
        # Dividing by the received amplitude keeps the input's size the same at any SINR.
        amplitude = (1 + 10 ** (-sinr_db / 10)).sqrt()[:, None, None]
        level = sinr_db.clamp(*_KNOWN_SINR_DB)[:, None, None] / 10
        told = torch.cat([_in_use(symbols), level], -1).expand(-1, received.shape[1], -1)
        heard = torch.view_as_real(received).flatten(-2) / amplitude
        states = self.decoder(self.from_symbols(torch.cat([2 * heard, told], -1)))
        return nn.functional.linear(states, self.tokens.weight, self.token_bias)

    def forward(
        self, tokens: Tensor, symbols: Tensor, sinr_db: Tensor, rng: torch.Generator
    ) -> Tensor:
        """Send sentences through the channel, and return the decoder's scores."""
        received = channel(self.encode(tokens, symbols), symbols, sinr_db, rng)
        return self.decode(received, symbols, sinr_db)


def channel(sent: Tensor, symbols: Tensor, sinr_db: Tensor, rng: torch.Generator) -> Tensor:
    """Add white Gaussian noise, whose power per complex symbol is 1 / SINR."""
    noise = torch.randn(sent.shape, dtype=sent.dtype, generator=rng).to(sent.device)
    return (sent + noise * 10 ** (-sinr_db[:, None, None] / 20)) * _in_use(symbols)


def _in_use(symbols: Tensor) -> Tensor:
    return (torch.arange(MOST_SYMBOLS, device=symbols.device) < symbols[:, None, None]).float()
