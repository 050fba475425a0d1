namespace LabelFs.Mounted.Tests;

public sealed class CompletionTests
{
    [Fact]
    public void BashCompletesCommandsOptionsAndValues()
    {
        using var volume = new Volume();
        (string Typed, string Offered)[] cases =
        [
            ("lab", "label"),
            ("-V . job li", "list limit"),
            ("label set --dr", "--dry-run"),
            ("label set ''", ""),
            ("label set secret : hr fi", "file"),
            ("label set secret file --reason fi", ""),
            ("init --preset t", "tlp"),
            ("init --preset = g", "government"),
            ("mount f", "folder"),
            ("user show roo", "root"),
            ("user show root roo", ""),
        ];

        var offered = volume.Root.Sh($$"""
            cd; touch file; mkdir folder; source <(labelfs completion bash); set +e
            try() { COMP_WORDS=(labelfs "$@") COMP_CWORD=$# COMPREPLY=(); _labelfs; echo "${COMPREPLY[*]}"; }
            {{string.Join('\n', cases.Select(test => $"try {test.Typed}"))}}
            """).Output;

        Assert.Equal(cases.Select(test => test.Offered), offered.Split('\n')[..^1]);
    }

    [Fact]
    public void ZshCompletesAsOneTypes()
    {
        using var volume = new Volume();
        volume.Root.Sh("cd; touch file; labelfs completion zsh >_labelfs").Ok();
        var script = volume.WriteOutside("type.zsh", """
            zmodload zsh/zpty
            zpty shell zsh -f -i
            zpty -w shell 'cd; fpath=(~ $fpath); autoload compinit; compinit -u -D; labelfs() { print "ran:$*:$((1 + 1))" }'
            for typed in $'lab\tse\t--dr\tsecret fi\t' $'init --preset t\t'; do
              zpty -w shell "labelfs $typed"
              zpty -r shell seen '*ran:*:2*'
              print -r -- "${${seen##*ran:}%%:2*}"
            done
            zpty -d shell
            """);

        Assert.Equal(["label set --dry-run secret file", "init --preset tlp"], volume.Root.Run("zsh", "-f", script).Lines());
    }
}
