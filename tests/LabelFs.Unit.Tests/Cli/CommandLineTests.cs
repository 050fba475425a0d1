using System.Text.RegularExpressions;
using CsCheck;
using LabelFs.Cli;

namespace LabelFs.Unit.Tests;

public sealed partial class CommandLineTests
{
    public static TheoryData<string> Commands => [.. Synopsis.Walk(CommandTree.Build()).Select(verb => verb.FullName)];

    [Theory]
    [MemberData(nameof(Commands))]
    public void EveryCommandHasHelpWithExamplesThatParse(string name)
    {
        Verb verb = Synopsis.Walk(CommandTree.Build()).Single(verb => verb.FullName == name);
        (int code, string help, _) = Run([.. name.Split(' ')[1..], "--help"]);

        Assert.Equal(0, code);
        Assert.All(Synopsis.Parameters(verb), parameter => Assert.NotEmpty(parameter.Help));
        Assert.NotEmpty(Synopsis.Examples(verb));
        foreach (string example in Synopsis.Examples(verb))
        {
            Assert.Contains(example, help);
            string[] words =
            [
                .. ShellWord().Matches(example).Select(word => word.Value).SkipWhile(word => word != "labelfs").Skip(1)
                    .TakeWhile(word => word is not ("|" or ">" or ">>" or "<" or "&&" or ";" or "#")).Select(word => word.Trim('\'', '"')),
            ];
            Assert.Null(CommandLine.Mistake(CommandLine.Parse(words)));
        }
    }

    [Theory]
    [InlineData("lable get x", "did you mean 'label'?")]
    [InlineData("lable set --fixed", "did you mean 'label'?")]
    [InlineData("help lable", "did you mean 'label'?")]
    [InlineData("label gte x", "did you mean 'get'?")]
    [InlineData("label get --jsno x", "did you mean '--json'?")]
    [InlineData("label set secret", "PATH is missing")]
    [InlineData("label", "a command is needed")]
    [InlineData("job show a b", "unexpected argument 'b'")]
    [InlineData("job limit", "either a label or --lift")]
    [InlineData("user set alice --clearance", "--clearance")]
    [InlineData("label set secret x --fixed --ceiling secret", "not both")]
    [InlineData("init x --preset tlp --policy y", "not both")]
    [InlineData("init x --preset tpl", "did you mean 'tlp'?")]
    [InlineData("label get /proc", "not on a LabelFs volume")]
    public void WrongUsageNamesTheCause(string line, string cause)
    {
        (int code, string output, string errors) = Run(line.Split(' '));
        Assert.Equal((2, ""), (code, output));
        Assert.Contains(cause, errors);
    }

    [Theory]
    [InlineData("-x")]
    [InlineData("@missing")]
    [InlineData("true")]
    public void AFileMayLookLikeSomethingElse(string name) =>
        Assert.Equal((1, "", $"labelfs: {name}: No such file or directory\n"), Run(["label", "get", "--json", .. name == "-x" ? (string[])["--"] : [], name]));

    [Fact]
    public void ArgumentsOfAnyBytesSurviveTheParser() =>
        Gen.OneOf(Gen.Byte, Gen.OneOfConst<byte>(0xED, 0xB2, 0x80, 0xF0, 0x9F, 0xC3)).Array[0, 12].Sample(
            bytes => ArgumentBytes.Encode(ArgumentBytes.Decode(bytes)).SequenceEqual(bytes), seed: "0000000000002", iter: 5000, threads: 1);

    [Fact]
    public void OnlyOptionsForTheDaemonReachIt() => Assert.Equal(
        ["ro", "noatime", "nonsense", "no_passthrough"],
        GenericOptions.ForDaemon(["defaults,ro,nofail,_netdev,,noatime", "x-systemd.after=a.service,X-mount.mkdir,comment=x,nonsense,no_passthrough"]));

    private static (int Code, string Output, string Errors) Run(string[] words)
    {
        using StringWriter output = new(), errors = new();
        return (CommandLine.Run(words, new Printer(output, errors)), output.ToString(), errors.ToString());
    }

    [GeneratedRegex("""('[^']*'|"[^"]*"|\S)+""")]
    private static partial Regex ShellWord();
}
