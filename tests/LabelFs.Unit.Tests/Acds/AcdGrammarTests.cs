using LabelFs.Policy;
using static LabelFs.Unit.Tests.AcdSamples;

namespace LabelFs.Unit.Tests;

public class AcdGrammarTests
{
    [Theory]
    [InlineData("R,W:alice,jim; R:@.payroll; A:@.@")]
    [InlineData("( w , r : JIM , Alice ;r:@.PAYROLL;a:@.@; )")]
    [InlineData("# staff; not: everybody\r\nR,W:alice,\r\n  jim\r\n\r\nR:@.12 # payroll\r\nA:@.@\r\n")]
    public void SpellingsOfOneAcdAreEqual(string text) => Assert.Equal("R,W:alice,jim; R:@.payroll; A:@.@", File(text).Format(Accounts));

    [Theory]
    [InlineData("R:alice; Q:jim", "pair 2 ('Q:jim'), position 10: unknown mode 'Q'")]
    [InlineData("R,W,r:alice", "pair 1 ('R,W,r:alice'), position 5: repeated mode R")]
    [InlineData("R,NONE:alice", "position 3: NONE cannot stand beside")]
    [InlineData("NONE,R:alice", "position 6: NONE cannot stand beside")]
    [InlineData("R:alice; W:jim,2", "pair 2 ('W:jim,2'), position 16: repeated user '2', first named in pair 1")]
    [InlineData("R:zed", "position 3: unknown user 'zed'")]
    [InlineData("R:payroll", "for the group, write @.payroll")]
    [InlineData("R:@.zed", "unknown group 'zed'")]
    [InlineData("R:alice; W jim", "pair 2 ('W jim'), position 10: missing colon")]
    [InlineData("R:alice\n W jim", "pair 2 ('W jim'), line 2, position 2: missing colon")]
    [InlineData("R:alice, W:jim", "position 10: unexpected colon")]
    [InlineData("R:", "position 3: missing user")]
    [InlineData(":alice", "position 1: missing mode")]
    [InlineData("CD:alice", "mode CD is for directories")]
    [InlineData("(R:alice", "'(' is never closed")]
    [InlineData("R:4294967295", "unknown user")]
    [InlineData("R:\u001b[2J", @"unknown user '\x1b[2J'")]
    [InlineData(" ; ", "empty")]
    public void ErrorsNameThePlaceAndTheCause(string text, string message) =>
        Assert.Contains(message, Assert.Throws<InputException>(() => File(text)).Message);

    [Fact]
    public void AnAccountWithADotWinsOverUserAndGroup()
    {
        Assert.Equal(AcdWho.User(Dotted), File("R:jim.acct").Entries[0].Who);
        Assert.Equal(new AcdWho(AcdWhoKind.UserInGroup, Dotted, Staff), File("R:jim.acct.staff").Entries[0].Who);
        Assert.Equal("R:3.11", File("R:jim.11").Format(Accounts));
    }

    [Fact]
    public void TheLargestAcdFitsThePageThatTheKernelOffers()
    {
        static string Users(int count) => "R:" + string.Join(',', Enumerable.Range(1000, count));
        Acd full = File(Users(Acd.MaxNamedEntries));
        Assert.InRange(full.ToPosix(0).Encode().Length, 500 * 8, 4096);
        Assert.Contains("at most", Assert.Throws<InputException>(() => File(Users(Acd.MaxNamedEntries + 1))).Message);
        Assert.Contains("at most", Assert.Throws<InputException>(() => Pairs("R:alice").AddTo(full)).Message);
        Assert.Contains("longer", Assert.Throws<InputException>(() => File(new string(' ', Acd.MaxTextLength + 1))).Message);
    }

    [Fact]
    public void EditsChangeOnlyWhatTheyName()
    {
        Acd acd = Pairs("R:alice; NONE:jim").Expiring(100).AddTo(File("A:@.@"));
        Assert.Equal("acd1 file secure R:2/100 NONE:3 A:@.@", acd.Serialize());
        Assert.Equal("acd1 file secure R:2/100 W:3 A:@.@", Pairs("W:jim").ReplaceIn(acd).Serialize());
        Assert.Equal("acd1 file secure R:2/100", AcdEdit.ParseUsers("jim,@.@", Accounts).RemoveFrom(acd).Serialize());
    }

    [Fact]
    public void EditsThatDoNotFitAreRefusedWithTheirPlace()
    {
        Acd acd = File("R:alice");
        Assert.Contains("pair 2 ('W:alice'), position 10: this user already", Assert.Throws<InputException>(() => Pairs("R:jim; W:alice").AddTo(acd)).Message);
        Assert.Contains("position 3: there is no entry", Assert.Throws<InputException>(() => Pairs("W:jim").ReplaceIn(acd)).Message);
        Assert.Contains("position 7: there is no entry", Assert.Throws<InputException>(() => AcdEdit.ParseUsers("alice,jim", Accounts).RemoveFrom(acd)).Message);
        Assert.Contains("file to a directory", Assert.Throws<InputException>(() => acd.CopyFor(directory: true)).Message);
        Assert.Equal(acd, acd.Release().CopyFor(directory: false));
    }

    [Fact]
    public void TextAndStoredFormReadBack()
    {
        foreach (Acd acd in Many(seed: 1))
        {
            Assert.Equal(acd, Acd.Deserialize(acd.Serialize()));
            Assert.Equal(acd.Entries.Select(entry => entry with { Expires = null }), Acd.Parse(acd.Format(Accounts), acd.IsDirectory, Accounts).Entries);
        }
    }

    [Fact]
    public void DamagedTextIsReadOrRefusedAsInput()
    {
        const string Noise = "RW:;,()#@.$/ \n\0-9\ud800";
        var random = new Random(2);
        int refused = 0;
        foreach (Acd acd in Many(seed: 2))
        {
            string Damage(string text) => text.Remove(random.Next(text.Length), 1).Insert(random.Next(text.Length), $"{Noise[random.Next(Noise.Length)]}");
            Exception[] errors =
            [
                Record.Exception(() => Acd.Parse(Damage(acd.Format(Accounts)), acd.IsDirectory, Accounts)),
                Record.Exception(() => Acd.Deserialize(Damage(acd.Serialize()))),
            ];
            Assert.All(errors, error => Assert.True(error is null or InputException, error?.ToString()));
            refused += errors.Count(error => error is not null);
        }
        Assert.InRange(refused, 3000, 5999);
    }

    private static AcdEdit Pairs(string text) => AcdEdit.ParsePairs(text, directory: false, Accounts);
}
