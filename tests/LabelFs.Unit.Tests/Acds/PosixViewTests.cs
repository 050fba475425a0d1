using LabelFs.Policy;
using static LabelFs.Unit.Tests.AcdSamples;

namespace LabelFs.Unit.Tests;

public class PosixViewTests
{
    [Fact]
    public void TheKernelNeverRefusesWhatTheAcdAllows() => ForAll(Many(seed: 3), (acd, now, caller) =>
        caller.Gets(acd, now).ToBits() is var wanted && caller.KernelAllows(acd.ToPosix(now), wanted, acd.IsDirectory));

    [Fact]
    public void AnExactViewDecidesTraverseAsTheAcdDoesForGood()
    {
        Acd[] exact = [.. Many(seed: 4, 6000).Where(acd => acd.IsDirectory && acd.TraverseIsExact)];
        Assert.InRange(exact.Length, 500, 2900);
        ForAll(exact, (acd, now, caller) => Times.All(shown =>
            caller.KernelAllows(acd.ToPosix(shown), PosixAcl.Execute, directory: true) == caller.Gets(acd, now).HasFlag(AcdModes.Traverse)));
    }

    [Fact]
    public void WritingBackTheViewLosesNothing()
    {
        foreach (Acd acd in Many(seed: 5))
        {
            foreach (long now in Times)
            {
                PosixAcl view = PosixAcl.Decode(acd.ToPosix(now).Encode());
                Assert.Same(acd, acd.WithPosix(view, now));
                Assert.Same(acd, acd.WithMode(view.Mode, now));
            }
        }
    }

    [Fact]
    public void ChmodSetsTheModeThatStatThenShows()
    {
        var random = new Random(6);
        foreach (Acd acd in Many(seed: 6).Where(acd => !acd.IsReleased && acd.Entries.All(entry => entry.Who.Kind != AcdWhoKind.UserInGroup)))
        {
            uint mode = (uint)random.Next(512);
            Assert.True(mode == acd.WithMode(mode, 100).ToPosix(100).Mode, $"{acd} with {Convert.ToString(mode, 8)}: {acd.WithMode(mode, 100)}");
        }
    }

    [Fact]
    public void TakingBitsAwayGivesNobodyAnything()
    {
        var random = new Random(7);
        Dictionary<Acd, Acd> narrowed = Many(seed: 7).Distinct().ToDictionary(acd => acd, acd => acd.WithMode(acd.ToPosix(0).Mode & (uint)random.Next(512), 0));
        ForAll(narrowed.Keys, (acd, now, caller) =>
            caller.Uid is 0 or Owner || (caller.Gets(narrowed[acd], now) & ~caller.Gets(acd, now)) == AcdModes.None);
    }

    [Fact]
    public void AfterSetfaclNobodyHasMoreThanTheAclSays()
    {
        var random = new Random(8);
        foreach (Acd acd in Many(seed: 8).Where(acd => !acd.IsReleased))
        {
            PosixAcl acl = NextPosix(random);
            Acd changed = acd.WithPosix(acl, 0);
            Assert.True(
                Callers.Where(caller => caller.Uid is Owner or Stranger).All(caller => Each(caller.Gets(changed).ToBits()).All(
                    bit => caller.KernelAllows(acl, bit, acd.IsDirectory))),
                $"{acd} with {Acd.FromPosix(acl, acd.IsDirectory)}: {changed}");
        }
    }

    [Fact]
    public void AnAcdMadeFromAnAclAllowsTheSame()
    {
        var random = new Random(9);
        for (int i = 0; i < 2000; i++)
        {
            // Under an empty mask the kernel lets named users through as "other"; the ACD keeps them out.
            PosixAcl acl = NextPosix(random);
            Acd acd = Acd.FromPosix(acl, directory: i % 2 == 0);
            Assert.Equal(acl.Mode, acd.ToPosix(0).Mode);
            Assert.True(acl.Mask == 0 || Callers.Skip(1).All(caller => Each(7).All(
                bit => caller.KernelAllows(acl, bit, acd.IsDirectory) == ((caller.Gets(acd).ToBits() & bit) != 0))), acd.ToString());
        }
    }

    [Fact]
    public void FinerModesSurviveOtherChanges()
    {
        Acd acd = AcdEdit.ParsePairs("A,RACD:alice", directory: false, Accounts).Expiring(100).AddTo(File("A:@.acct"));
        Acd back = acd.WithMode(0b110_000_000, 0).WithMode(acd.ToPosix(0).Mode, 0);
        Assert.Equal(AcdModes.None, new AcdCaller(Alice).Gets(acd.WithMode(0b110_000_000, 0)));
        Assert.Equal("A,L,RACD", new AcdCaller(Alice).Gets(back).ToText());

        PosixAcl view = acd.ToPosix(0);
        var wanted = new PosixAcl(view.Owner, view.Group, view.Other, 6, new() { [Alice] = 6, [Jim] = 4 }, view.Groups);
        Assert.Equal("acd1 file secure R,A,RACD:2/100 R:3 A:@.11", acd.WithPosix(wanted, 0).Serialize());
    }

    [Fact]
    public void ChmodOfAReleasedFileNeverMakesTheReleasePermanent()
    {
        Acd released = File("R:alice").Release();
        Acd runnable = released.WithMode(0b111_111_111, 0);
        Assert.True(runnable.IsReleased);
        Assert.Equal(AcdModes.Execute, new AcdCaller(Jim).Gets(runnable.Secure(runnable.ToPosix(0))));
        Assert.False(released.WithMode(0b110_100_100, 0).IsReleased);
        Assert.Equal(AcdModes.None, new AcdCaller(Jim).Gets(released.WithMode(0b110_100_100, 0)));
    }

    [Fact]
    public void DamagedAttributesAreRefusedOrReadBack()
    {
        var random = new Random(10);
        int refused = 0;
        for (int i = 0; i < 3000; i++)
        {
            byte[] bytes = NextPosix(random).Encode();
            bytes[random.Next(bytes.Length)] = (byte)random.Next(40);
            PosixAcl acl = PosixAcl.Decode(bytes.AsSpan(0, i % 5 == 0 ? random.Next(bytes.Length) : bytes.Length));
            Assert.Equal(acl, acl is null ? null : PosixAcl.Decode(acl.Bytes));
            refused += acl is null ? 1 : 0;
        }
        Assert.InRange(refused, 1000, 2900);
    }

    private static IEnumerable<uint> Each(uint bits) => new uint[] { 1, 2, 4 }.Where(bit => (bits & bit) != 0);

    private static void ForAll(IEnumerable<Acd> acds, Func<Acd, long, AcdCaller, bool> holds)
    {
        string failure = (
            from acd in acds
            from now in Times
            from caller in Callers
            where !holds(acd, now, caller)
            select $"{acd} at {now}, {caller}").FirstOrDefault();
        Assert.True(failure is null, failure);
    }
}
