using LabelFs.Policy;
using static LabelFs.Unit.Tests.AcdSamples;

namespace LabelFs.Unit.Tests;

public class AcdEvaluationTests
{
    private const string Payslips = "NONE:jim,@.acct; R,W,X,L:@.payroll; R:@.@";

    [Theory]
    [InlineData(Payslips, "NONE", Jim, Payroll)]
    [InlineData(Payslips, "NONE", Alice, Acct)]
    [InlineData(Payslips, "R,W,A,L,X", Alice, Acct, Payroll)]
    [InlineData(Payslips, "R", Alice)]
    [InlineData(Payslips + "; R,X:$GROUP_MASK", "R,X", Alice, Payroll)]
    [InlineData("W:@.@; R:$GROUP_MASK", "W,A,L", Alice)]
    [InlineData("W:alice; A:$GROUP_MASK", "A,L", Alice)]
    [InlineData("R:$GROUP; A:@.acct", "R,A,L", Alice, Staff, Acct)]
    [InlineData("R:alice; W:alice.acct", "W,A,L", Alice, Acct)]
    [InlineData("R:alice; W:alice.acct", "R", Alice)]
    [InlineData("W:alice.acct; R:@.@", "R", Alice)]
    [InlineData("R:jim", "NONE", Alice)]
    [InlineData("R:$OWNER; W:olive", "R,RACD", Owner)]
    [InlineData("NONE:olive", "R,W,A,L,RACD", Owner)]
    [InlineData("X:jim", "R,W,A,L,X,RACD", Owner)]
    [InlineData("NONE:@.@", "R,W,A,L,RACD", 0u)]
    [InlineData("X:jim; R,X:$GROUP_MASK", "R,W,A,L,X,RACD", 0u)]
    [InlineData("X:jim; R:$GROUP_MASK", "R,W,A,L,RACD", 0u)]
    public void TheFirstStepThatMatchesDecides(string acd, string modes, uint uid, params uint[] groups) =>
        Assert.Equal(modes, new AcdCaller(uid, groups).Gets(File(acd)).ToText());

    [Fact]
    public void AnExpiredEntryActsAsNoneAndStillMatches()
    {
        Acd acd = AcdEdit.ParsePairs("W:alice", directory: false, Accounts).Expiring(100).AddTo(File("R:@.@"));
        Assert.Equal("W,A,L", new AcdCaller(Alice).Gets(acd, 99).ToText());
        Assert.Equal(AcdModes.None, new AcdCaller(Alice).Gets(acd, 100));
        Assert.Equal((100, 2u), (acd.NextExpiry(99), acd.ToPosix(99).Users[Alice]));
        Assert.Equal((null, 0u), (acd.NextExpiry(100), acd.ToPosix(100).Users[Alice]));
    }

    [Fact]
    public void ReleaseOpensEverythingAndSecureRestoresIt()
    {
        Acd acd = File("NONE:jim; R:alice");
        Assert.Equal("R,W,A,L", new AcdCaller(Jim).Gets(acd.Release()).ToText());
        PosixAcl closed = PosixAcl.FromMode(0b110_000_000), open = PosixAcl.FromMode(0b110_110_110);
        Assert.Equal(acd, acd.Release().Secure(open));
        Assert.Null(Acd.ReleasePlain(closed, directory: false).Secure(closed));
        Assert.Equal(closed, Acd.ReleasePlain(closed, directory: false).Secure(open).ToPosix(0));
    }

    [Fact]
    public void TheVerdictNamesTheEntryAndWhatTheMaskTook()
    {
        AcdVerdict verdict = File(Payslips + "; R,X:$GROUP_MASK").Evaluate(new AcdCaller(Alice, Acct, Payroll), AcdSamples.Ownership, 0);
        Assert.Equal((AcdStep.Groups, "R,W,L,X:@.payroll", "W,A,L"), (verdict.Step, verdict.Entry.Format(Accounts), verdict.Masked.ToText()));
    }

    [Fact]
    public void RepeatedQuestionsAllocateNothing()
    {
        Acd acd = File(Payslips + "; R:alice.staff");
        long Ask()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            foreach (AcdCaller caller in Callers)
            {
                caller.Gets(acd);
                acd.ToPosix(0);
            }
            return GC.GetAllocatedBytesForCurrentThread() - before;
        }
        Ask();
        Assert.Equal(0, Ask());
    }
}
