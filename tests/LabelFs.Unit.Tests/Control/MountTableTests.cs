using CsCheck;
using LabelFs.Linux;

namespace LabelFs.Unit.Tests;

public sealed class MountTableTests
{
    private const string Line = @"36 35 0:98 /volume /srv/my\040files rw,nosuid shared:1 master:2 - fuse.labelfs /var/a\134b rw,user_id=0";

    [Fact]
    public void ReadsEscapesAndSkipsOptionalFields() =>
        Assert.Equal([new MountEntry(0, 98, "/srv/my files", "fuse.labelfs", @"/var/a\b", "/volume", "rw,nosuid", "rw,user_id=0")], MountTable.Parse($"{Line}\n"));

    [Fact]
    public void FindsProc() => Assert.Contains(MountTable.Read(), mount => mount is { MountPoint: "/proc", Type: "proc" });

    [Fact]
    public void ADamagedLineDoesNotHideTheNext() =>
        Gen.Select(Gen.Int[0, Line.Length], Gen.String[Gen.Char[@" -:\0179x"], 0, 8]).Sample(
            (cut, noise) => MountTable.Parse($"{Line[..cut]}{noise}\n{Line}")[^1].Minor == 98, seed: "0000000000001", iter: 500, threads: 1);
}
